"""Size and accuracy of `fasttc export` on the measured sites in FASTTC_DATA, as the tables of docs/microcontrollers.md.

Errors are those of the Python twin on each site's test scans. The first scans also run on an emulated Cortex-M4,
which must give the twin's answers, and which gives the flash, the stack and the count of instructions.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import fasttc
from benchmarks.measure.positions import PAIRS, office
from benchmarks.problems import measured_office
from fasttc.device.export.packing import pack
from fasttc.device.export.search import fit_map
from fasttc.device.export.source import write_source
from fasttc.device.export.twin import Twin, to_readings
from tests.device.export import toolchain

BUDGETS = {"Office at 10%": (64, 16, 8), "Office at 95%": (64,), "Flat": (64,), "HCXY": (64, 8), "UJI": (128, 64, 32)}
EMULATED = 20  # scans
LOWER = 8  # dB


def site(data, name, seed):
    """Its survey and its test scans."""
    if name in PAIRS:
        *files, options = PAIRS[name]
        return [fasttc.read_survey(data / file, **options) for file in files]
    truth = measured_office()
    survey, scans = office(truth, seed)
    if name == "Office at 95%":
        mask = np.ones(truth.shape[:2], bool)
        mask[tuple(np.rint(scans.xy / 0.3).astype(int).T)] = False
        survey = fasttc.Survey.from_tensor(truth, mask, cell=0.3, not_heard=-99)
    return survey, scans


def score(radio_map, twin, scans, rss):
    """Mean error and the share on the right floor, of the device and of Python. No position counts as the centre."""
    labels = np.array([*((floor.building, floor.floor) for floor in radio_map.floors), ("none", "none")])
    ours = np.array([twin.locate(scan) or (np.nan, np.nan, -1, 0) for scan in to_readings(rss)], float)
    found = radio_map.locate(rss)
    answers = (ours[:, :2] / 1000, labels[ours[:, 2].astype(int)]), (found.xy, np.c_[found.building, found.floor])
    for xy, floor in answers:
        error = np.linalg.norm(np.where(np.isnan(xy), radio_map.survey.xy.mean(0), xy) - scans.xy, axis=1)
        yield error.mean(), (floor == np.c_[scans.building, scans.floor]).all(1).mean()


def emulate(export, twin, readings):
    with tempfile.TemporaryDirectory() as folder:
        write_source(export.device, export.costs, folder, "fasttc")
        ran = toolchain.run(folder, export.device, readings, "cortex-m4", "-O2", bssids=False)
        flash = sum(toolchain.arm_size(folder, "cortex-m4", "-O2"))
    if ran.by_index != list(map(twin.locate, readings)):
        sys.exit("the emulated Cortex-M4 and the twin disagree")
    return flash, ran.stack, np.mean(ran.instructions)


def low_rank_error(device, size):
    """RMSE in dB of the packed map, and of the best truncated SVDs of its slices in as many bytes, at one an entry.

    The factors are not even rounded, which flatters them.
    """
    (floor,) = device.floors
    level = floor.level[:, np.searchsorted(floor.aps, device.aps)].T
    slices = np.zeros((len(level), *floor.grid.shape))
    slices[:, floor.index[:, 0], floor.index[:, 1]] = level
    left, values, right = np.linalg.svd(slices, full_matrices=False)
    least = np.sort(values.ravel())[::-1][min(size // sum(floor.grid.shape), values.size) - 1]
    rebuilt = ((left * np.where(values >= least, values, 0)[:, None]) @ right).clip(0)
    misfits = device.codes * device.design.step - level, rebuilt[:, floor.index[:, 0], floor.index[:, 1]] - level
    return [np.sqrt(np.mean(misfit**2)) for misfit in misfits]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=list(BUDGETS), help=f"some of {list(BUDGETS)}".replace("%", "%%"))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if not os.environ.get("FASTTC_DATA"):
        parser.error("FASTTC_DATA must name the folder of measured surveys (see docs/data.md)")
    if absent := toolchain.missing(*toolchain.TOOLS["cortex-m4"]):
        parser.error(f"{' and '.join(absent)} not installed (run ci/system-packages)")
    print(
        "| Site | Budget | Cells, APs, step | Flash printed, measured | RAM printed, measured | Instructions | "
        f"Error, Python's | Change | Printed | {LOWER} dB lower |\n|{'---|' * 10}"
    )
    notes = []
    for name in args.sites:
        survey, scans = site(Path(os.environ["FASTTC_DATA"]), name, args.seed)
        radio_map = fasttc.build_map(survey)
        rss = np.rint(scans.rss[:, [scans.aps.index(ap) for ap in survey.aps]])
        for budget in BUDGETS[name]:
            export = fit_map(radio_map, budget << 10)
            device, twin = export.device, Twin(export.device, export.costs)
            (ours, right), (python, python_right) = score(radio_map, twin, scans, rss)
            (lower, _), (python_lower, _) = score(radio_map, twin, scans, rss - LOWER)
            flash, stack, instructions = emulate(export, twin, to_readings(rss[:: len(rss) // EMULATED]))
            print(
                f"| {name} | {budget}k | {device.design.pitch:.2g} m, {len(device.aps)}, {device.design.step:g} dB | "
                f"{export.footprint.flash:,}, {flash:,} | {export.footprint.ram}, {stack} | "
                f"{instructions / 1e6:.2g} M | {ours:.2f} m, {python:.2f} m | {ours / python - 1:+.0%} | "
                f"{export.accuracy.error / export.python_accuracy.error - 1:+.0%} | {lower / python_lower - 1:+.0%} |",
                flush=True,
            )
            if len(device.floors) > 1:
                notes.append(f"{name} in {budget}k: right floor {right:.1%}, Python's {python_right:.1%}")
            elif name.startswith("Office"):
                packed, low_rank = low_rank_error(device, pack(device).size)
                notes.append(f"{name} in {budget}k: RMSE {packed:.2f} dB as packed, {low_rank:.2f} dB at low rank")
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
