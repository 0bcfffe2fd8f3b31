"""The ADMM driver: when to stop, how the threshold moves, and when float32 no longer serves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .splitting import Sizes, Splitting

DUAL_SLACK = 10  # the dual residual may be this many tolerances: the answer is far less sensitive to it
SLOWEST, FASTEST = 0.6, 1.3  # bounds on the factor between one threshold and the next
ENDGAME = 0.7  # the factor once only the primal residual is left
STEADY_AFTER = 40  # iterations; later changes fade, as convergence needs


class Outcome(NamedTuple):
    """How the iterations ended."""

    converged: bool
    residuals: list[float]
    threshold: float


def iterate(
    split: Splitting, threshold: float, tol: float, max_iter: int, observe: Callable[[int, float], object]
) -> Outcome:
    """Run until the residual is under `tol`, for `max_iter` iterations, or until `observe` returns True."""
    residuals: list[float] = []
    rescale, least_norm = 1.0, split.observed.rms * split.observed.count**0.5
    for iteration in range(1, max_iter + 1):
        # Only an iteration whose shortcuts were checked may end the solve, so check when the end is in sight.
        verify = iteration == max_iter or _expected(residuals) < 1.1 * tol
        split.shrink_slices(threshold, tol, verify)
        rounding = float(np.linalg.norm(split.thresholder.rounding(threshold * split.transform.weights)))
        threshold *= rescale
        sizes = split.update(threshold, rescale)

        norm = max(least_norm, sizes.fitted)
        primal = np.hypot(sizes.pinned, sizes.free) / norm
        dual = sizes.free / max(sizes.dual, 1e-300) / DUAL_SLACK
        residuals.append(float(max(primal, dual)))
        blurred = split.state.dtype == np.float32 and _blurred(residuals, rounding / norm, tol)
        converged = verify and residuals[-1] < tol and not blurred
        if observe(iteration, residuals[-1]) or converged or iteration == max_iter:
            break
        if blurred:
            split.double_precision()
        rescale = _rescale(sizes, dual < tol <= primal) ** min(1, (STEADY_AFTER / iteration) ** 1.1)
    return Outcome(converged, residuals, threshold)


def _expected(residuals: list[float]) -> float:
    """The next residual, if it falls as the last one did."""
    if len(residuals) < 2:
        return residuals[0] if residuals else np.inf
    return residuals[-1] * min(1, residuals[-1] / max(residuals[-2], 1e-300))


def _blurred(residuals: list[float], rounding: float, tol: float) -> bool:
    """Whether float32's rounding hides the residual, or has stopped its fall."""
    if rounding > max(residuals[-1], tol):
        return True
    return len(residuals) > 4 and tol <= residuals[-1] < 100 * rounding and residuals[-1] > 0.9 * residuals[-5]


def _rescale(sizes: Sizes, endgame: bool) -> float:
    """A low threshold enforces the data and a high one fills the gaps: move towards the larger residual's need."""
    balance = (max(sizes.free, 1e-300) / max(sizes.pinned, 1e-300)) ** 0.25
    return max(SLOWEST, min(balance, ENDGAME if endgame else FASTEST))
