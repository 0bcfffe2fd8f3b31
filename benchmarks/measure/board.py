"""The office on the NumPy backend in float32, in processes that can't have more than 512 MB, for docs/boards.md.

Linux ignores a limit on resident memory, so the cap is on the address space (RLIMIT_AS), of which resident memory is
a part. It is set before Python starts, and each process ends by showing that it holds.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

CAP = 512_000_000
JOBS = ("import", "complete", "build", "build tcwa", "build and locate 1,000 scans")


def office(measured):
    """The true map in float32, and its level for "not heard"."""
    import numpy as np

    from benchmarks.problems import measured_office
    from fasttc.radiomap.simulate import NOT_HEARD, simulate_office

    if not measured:
        return simulate_office().rss, NOT_HEARD
    return measured_office().astype(np.float32), -99


def work(job, measured, share, threads):
    """Do one job; returns its seconds and its error."""
    import numpy as np

    import fasttc

    truth, not_heard = office(measured)
    rng, options = np.random.default_rng(0), {"threads": threads, "backend": "numpy"}
    surveyed = rng.random(truth.shape[:2]) < share
    complete, build_map = fasttc.complete, fasttc.build_map
    start = time.perf_counter()
    if job == "import":
        return 0, ""
    if job == "complete":
        found = complete(truth, surveyed, center=True, tol=1e-4, **options).low_rank
    else:
        survey = fasttc.Survey.from_tensor(truth, surveyed, cell=0.3, not_heard=not_heard)
        radio_map = build_map(survey, method="tcwa" if "tcwa" in job else "smooth", **options)
        found = radio_map.rss
    if "locate" in job:
        cells = rng.permutation(np.argwhere(~surveyed))[:1000]
        error = np.linalg.norm(radio_map.locate(truth[tuple(cells.T)], **options).xy - 0.3 * cells, axis=1).mean()
        return time.perf_counter() - start, f"{error:.2f} m"
    if found.dtype != np.float32:
        sys.exit(f"the result is {found.dtype}")
    return time.perf_counter() - start, f"{np.sqrt(np.mean((found - truth)[~surveyed] ** 2)):.2f} dB"


def capped_job(*job):
    sys.modules["numba"] = sys.modules["pyfftw"] = None  # importing either now fails
    seconds, error = work(*job)
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    resident, mapped = (int(status[name].split()[0]) * 1024 / 1e6 for name in ("VmHWM", "VmPeak"))
    try:
        bytearray(CAP)
    except MemoryError:
        print(f"| {job[0]} | {resident:.0f} MB | {mapped:.0f} MB | {seconds:.1f} s | {error} |")
    else:
        sys.exit("the cap does not hold")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measured", action="store_true", help="the office in FASTTC_DATA, not the simulated one")
    parser.add_argument("--share", type=float, default=0.2, help="of the cells that are surveyed")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--job", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.job:
        return capped_job(*json.loads(args.job))
    if args.measured and not os.environ.get("FASTTC_DATA"):
        parser.error("FASTTC_DATA must name the folder of measured surveys (see docs/data.md)")
    print("| Job | Peak resident | Peak address space | Time | Error |\n|---|---|---|---|---|", flush=True)
    for job in JOBS:
        subprocess.run(
            [sys.executable, "-m", __spec__.name, "--job", json.dumps([job, args.measured, args.share, args.threads])],
            # Each thread of OpenBLAS and each arena of malloc reserves addresses that it never touches.
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
            check=True,
            timeout=600,
        )


if __name__ == "__main__":
    main()
