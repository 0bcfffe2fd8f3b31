"""Time to locate 10,000 scans on the office map, beside scikit-learn's KNeighborsRegressor on the same cells.

Each time is the best of a few rounds and includes indexing the map. The office is the measured one where FASTTC_DATA
is set, and otherwise simulated. Exits with 1 if scikit-learn is faster in any way, or finds other positions.
"""

import argparse
import os
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits

import fasttc
from benchmarks.problems import measured_office
from fasttc.radiomap.simulate import NOT_HEARD, simulate_office

K = 5
ALGORITHMS = ("brute", "kd_tree", "ball_tree")


def office():
    """Its fingerprints (n1, n2, n_aps), and the level that stands for not heard."""
    if not os.environ.get("FASTTC_DATA"):
        return simulate_office().rss, NOT_HEARD
    return measured_office(), -99.0


def best_time(work, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def with_fasttc(radio_map, scans, **options):
    return replace(radio_map).locate(scans, **options).xy  # a copy of the map has no index yet


def with_sklearn(radio_map, scans, threads, **options):
    (floor,) = radio_map.floors
    model = KNeighborsRegressor(K, n_jobs=threads, **options)
    with threadpool_limits(threads):
        return model.fit(floor.rss[floor.covered], floor.grid.to_xy(np.argwhere(floor.covered))).predict(scans)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=10_000)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    (truth, floor), rng = office(), np.random.default_rng(0)
    mask = rng.random(truth.shape[:2]) < 0.1
    radio_map = fasttc.build_map(fasttc.Survey.from_tensor(truth, mask, cell=0.3, not_heard=floor))
    scans = rng.choice(truth[(truth > floor + 10).any(2)], args.scans)
    scans = np.where(scans > floor, scans + rng.normal(0, 3, scans.shape), floor).clip(floor, -1).astype(np.float32)
    print(f"{args.scans:,} scans, {radio_map.floors[0].covered.sum():,} cells, {truth.shape[2]} access points")
    radio_map.locate(scans[:1], method="knn")  # compile or load the kernels

    passed = True
    for metric in ("euclidean", "manhattan"):
        work = partial(with_fasttc, radio_map, scans, method="knn", k=K, metric=metric, threads=args.threads)
        ours, xy = best_time(work, args.rounds)
        print(f"{metric}: fasttc {ours:.3f} s")
        for algorithm in ALGORITHMS:
            work = partial(with_sklearn, radio_map, scans, args.threads, metric=metric, algorithm=algorithm)
            theirs, expected = best_time(work, args.rounds)
            same = np.mean(np.linalg.norm(xy - expected, axis=1) < 1e-3)
            print(f"  {algorithm}: {theirs:.3f} s, {theirs / ours:.1f} times as long; {same:.1%} of positions the same")
            passed &= ours < theirs and same > 0.98  # ties and moves into the covered area make up the rest

    default, _ = best_time(partial(with_fasttc, radio_map, scans, threads=args.threads), args.rounds)
    print(f"auto: {default:.3f} s")
    singles = [dict(zip(radio_map.aps, scan, strict=True)) for scan in scans[:1000].tolist()]
    for method in ("auto", "knn"):
        took, _ = best_time(
            lambda method=method: [radio_map.locate(one, method=method) for one in singles], args.rounds
        )
        print(f"one scan a call, {method}: {took / len(singles) * 1e6:.0f} µs")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
