"""The NumPy solver that speed-ups are stated against, and the rules of the race."""

import os
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from .problems import Problem

GROWTH = 1.1  # of the penalty in each iteration, as in the published solvers
ERROR_SLACK, OBJECTIVE_SLACK = 1.5, 1.001  # answers within these factors count as equally accurate


def admm(problem: Problem, max_iter: int = 500) -> tuple[np.ndarray, int]:
    """The low-rank part and the number of iterations, by inexact ALM.

    It is lean: half the spectrum, contiguous slices, one batched SVD an iteration, products cut to the rank, and a
    first threshold just under the largest singular value, so that no iteration is idle.
    """
    seen = np.ascontiguousarray(np.moveaxis(np.atleast_3d(problem.mask), 2, 0))
    data = np.ascontiguousarray(np.moveaxis(np.nan_to_num(problem.readings), 2, 0))
    enough = problem.tol * np.linalg.norm(data)
    low_rank, dual, target = np.zeros_like(data), np.zeros_like(data), data  # `dual` is scaled by the threshold
    threshold, iterations = np.inf, 0
    while iterations < max_iter:
        iterations += 1
        left, values, right = np.linalg.svd(np.fft.rfft(target, axis=0), full_matrices=False)
        threshold = min(threshold, values.max()) / GROWTH
        values = np.maximum(values - threshold, 0)
        rank = np.count_nonzero(values.any(axis=0))
        spectrum = (left[..., :rank] * values[:, None, :rank]) @ right[:, :rank]
        before, low_rank = low_rank, np.fft.irfft(spectrum, len(data), axis=0)

        # What the sparse part and the gaps can't absorb is the next dual variable.
        unexplained = data - low_rank + dual
        if problem.lam is None:
            unexplained *= seen
        else:
            bound = problem.lam * threshold
            unexplained *= seen * (bound / np.maximum(np.sqrt(np.square(unexplained).sum(0)), bound))
        residual = unexplained - dual
        if np.linalg.norm(residual) < enough and np.linalg.norm(low_rank - before) < enough:
            break
        dual = unexplained / GROWTH
        target = low_rank + residual + dual
    return np.moveaxis(low_rank, 0, 2), iterations


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds on the wall clock, and the result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_blas_threads(sample: Callable[[], object]) -> int:
    """The number of BLAS threads, of 1, 2, 4, ... and every core, with which `sample` is quickest."""
    cores = os.cpu_count() or 1

    def seconds(threads: int) -> float:
        with threadpool_limits(threads):
            return min(timed(sample)[0], timed(sample)[0])

    return min(sorted({cores, *(2**power for power in range(cores.bit_length()))}), key=seconds)


def as_accurate(problem: Problem, low_rank: np.ndarray, rival: np.ndarray) -> bool:
    """Whether `low_rank` is as good an answer as `rival`."""
    if problem.exact:
        return problem.error(low_rank) <= ERROR_SLACK * problem.error(rival)
    return problem.objective(low_rank) <= OBJECTIVE_SLACK * problem.objective(rival)


class Race(NamedTuple):
    """fasttc and the baseline on one problem."""

    seconds: float
    iterations: int
    tol: float  # at which fasttc is as accurate as the baseline
    baseline_seconds: float
    baseline_iterations: int
    baseline_threads: int

    @property
    def speedup(self) -> float:
        return self.baseline_seconds / self.seconds


def race(problem: Problem, complete: Callable[..., Any], repeats: int = 5) -> Race:
    """Time the baseline, then `complete` at the first of tol, tol / 2, tol / 4, ... where it is as accurate."""
    threads = best_blas_threads(partial(admm, problem, max_iter=1))
    with threadpool_limits(threads):
        slow, (rival, rival_iterations) = timed(partial(admm, problem))
    for tol in (problem.tol / 2**halvings for halvings in range(8)):
        solve = partial(complete, problem.readings, problem.mask, **problem.options | {"tol": tol})
        result = solve()
        if as_accurate(problem, result.low_rank, rival):
            fast = statistics.median(timed(solve)[0] for _ in range(repeats))
            return Race(fast, result.n_iter, tol, slow, rival_iterations, threads)
    raise ArithmeticError(f"even at tol={tol:.1g} the answer is less accurate than the baseline's at {problem.tol:g}")
