"""Position errors on the measured sites in FASTTC_DATA, as the tables of docs/locating.md.

The baseline is weighted Manhattan KNN over the raw survey, at the k that suits the test scans best. A site "at 20%"
keeps a fifth of its survey points, and its figures are means over several draws.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import fasttc
from benchmarks.problems import measured_office

METHODS = {
    "auto": {},
    "knn": {"method": "knn"},
    "wknn": {"method": "wknn"},
    "wknn, manhattan": {"method": "wknn", "metric": "manhattan"},
    "wknn, sorensen": {"method": "wknn", "metric": "sorensen"},
}
CHANGES = ("unchanged", "5 dB lower", "10 dB lower", "a fifth gone")
PAIRS = {
    "Flat": ("ble-flat/calibration_df.csv", "ble-flat/test_robot_df.csv", {}),
    "HCXY": ("sod-hcxy/Training_HCXY_AP_30.csv", "sod-hcxy/Testing_HCXY_AP.csv", {}),
    "Small office": ("small-rooms/database_office_train.csv", "small-rooms/database_office_test.csv", {"scale": 0.6}),
    "One room": ("small-rooms/Database_Scenario1.xlsx", "small-rooms/Tests_Scenario1.xlsx", {"sheet": "BLE"}),
    "UJI": ("uji/trainingData.csv.gz", "uji/validationData.csv.gz", {}),
}
THINNED = ("Flat", "HCXY", "Small office")


def thinned(survey, seed):
    point = np.unique(np.round(survey.xy / 0.2), axis=0, return_inverse=True)[1].ravel()
    return survey.take(np.random.default_rng(seed).random(point.max() + 1)[point] < 0.2)


def office(truth, seed):
    """A tenth of the cells as the survey, and a twentieth of the others as scans."""
    draw = np.random.default_rng(seed).random(truth.shape[:2])
    return [fasttc.Survey.from_tensor(truth, mask, cell=0.3, not_heard=-99) for mask in (draw < 0.1, draw > 0.95)]


def sites(data, draws):
    """Each site's name, and its pairs of survey and test scans."""
    for name, (*files, options) in PAIRS.items():
        survey, scans = (fasttc.read_survey(data / file, **options) for file in files)
        yield name, [(survey, scans)]
        if name in THINNED:
            yield f"{name} at 20%", [(thinned(survey, seed), scans) for seed in range(draws)]
    yield "Office at 10%", [office(measured_office(), seed) for seed in range(draws)]


def changed(scans, change):
    """Versions of the scans to average over. Readings that fall to -100 dBm are lost."""
    if change == "a fifth gone":
        turn = np.random.default_rng(0).permutation(len(scans.aps)) % 5
        return [replace(scans, rss=np.where(turn == gone, np.nan, scans.rss)) for gone in range(5)]
    rss = scans.rss - {"unchanged": 0, "5 dB lower": 5, "10 dB lower": 10}[change]
    return [replace(scans, rss=np.where(rss > -100, rss, np.nan))]


def tuned_knn(survey, scans):
    known = np.nan_to_num(survey.rss, nan=-100)
    asked = np.nan_to_num(scans.rss[:, [scans.aps.index(name) for name in survey.aps]], nan=-100)
    distance = cdist(asked, known, "cityblock")
    nearest = np.argsort(distance)[:, :30]
    weight = 1 / (np.take_along_axis(distance, nearest, 1)[..., None] + 1e-6)
    means = np.cumsum(survey.xy[nearest] * weight, 1) / np.cumsum(weight, 1)
    return np.linalg.norm(means - scans.xy[:, None], axis=2).mean(0).min()


def score(radio_map, scans, **options):
    """Mean error, the share within the radius, and the share on the right floor. No position counts as the centre."""
    found = radio_map.locate(scans, **options)
    error = np.linalg.norm(np.where(np.isnan(found.xy), radio_map.survey.xy.mean(0), found.xy) - scans.xy, axis=1)
    right = (found.floor == scans.floor) & (found.building == scans.building)
    return error.mean(), np.mean(error <= found.radius), right.mean() if len(radio_map.floors) > 1 else np.nan


def measure(survey, scans):
    radio_map = fasttc.build_map(survey)
    errors, within, right = np.transpose([score(radio_map, scans, **options) for options in METHODS.values()])
    aged = [np.mean([score(radio_map, each) for each in changed(scans, change)], 0) for change in CHANGES]
    lower = tuned_knn(survey, changed(scans, "10 dB lower")[0])
    return {
        "Mean error, m": {"tuned KNN": tuned_knn(survey, scans), **dict(zip(METHODS, errors, strict=True))},
        "Within the radius": dict(zip(METHODS, within, strict=True)),
        "Floor and building right": dict(zip(METHODS, right, strict=True)),
        "Mean error of auto, m": {**dict(zip(CHANGES, np.transpose(aged)[0], strict=True)), "KNN, 10 dB lower": lower},
        "Within the radius of auto": dict(zip(CHANGES, np.transpose(aged)[1], strict=True)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=5)
    draws = parser.parse_args().draws
    if not os.environ.get("FASTTC_DATA"):
        parser.error("FASTTC_DATA must name the folder of measured surveys (see docs/data.md)")
    found = {name: [measure(*pair) for pair in pairs] for name, pairs in sites(Path(os.environ["FASTTC_DATA"]), draws)}
    for title, columns in found["Flat"][0].items():
        print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
        for name, runs in found.items():
            means = np.mean([list(run[title].values()) for run in runs], 0)
            if not np.isnan(means).all():
                print(f"| {name} |", *(f"{mean:{'.2f' if title.endswith(', m') else '.0%'}} |" for mean in means))


if __name__ == "__main__":
    main()
