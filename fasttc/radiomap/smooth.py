"""The default method: screen the scans, learn the walls, smooth between them, and cross-validate every weight."""

from collections.abc import Sequence

import numpy as np

from ..backend import load_kernels
from ..threads import Workers
from .anomalies import Verdict, screen
from .cells import Cells, weigh
from .estimate import Estimate
from .smoother import Fit, Lattice
from .uncertainty import expected_error
from .walls import learn_walls, wall_strength

NUGGETS = (0.12, 0.5, 2.0, 8.0, 32.0)  # a point's noise, over the variance of a step between open cells
SHARP, SOFT = 0.6, 8.0  # the nuggets of the two maps that are blended, as multiples of the best one
BLEND_RANGE = (-1.0, 1.2)
BLEND_DOUBT = 100  # points' worth of evidence that a pattern blends like the others
PATTERNS = 24
LEAST_POINTS = 3  # for cross-validation
UNKNOWN_ERROR = 10.0  # dB, where there are fewer
ROWS = 1 << 15  # cells blended at once


def smooth_map(
    levels: np.ndarray, cells: Cells, cell: float, aps: Sequence[str], workers: Workers, backend: str | None
) -> Estimate:
    """The map of (n, k) float32 `levels` in dB above the floor, on cells of `cell` metres."""
    lattice, kernels = Lattice(cells.shape, backend), load_kernels("screening", backend)

    def screened(before: Verdict, conductance: np.ndarray, nugget: float) -> Verdict:
        def predict(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
            return lattice.fit(conductance, cells.flat, weigh(counts) / nugget, values).held_out

        return screen(kernels, levels, cells, before, predict)

    verdict = screened(Verdict.all_sound(levels), lattice.open_floor(), NUGGETS[1])
    means, counts = cells.average(verdict.levels, verdict.kept)
    basis = _patterns(means[counts > 0])
    weights, summary = weigh(counts), means @ basis
    nugget = _best_nugget(lattice, cells, weights, summary)
    walls = learn_walls(lattice, cells, weights / nugget, summary, cell, workers)

    verdict = screened(verdict, walls.conductance, nugget)
    means, counts = cells.average(verdict.levels, verdict.kept)
    weights, sound = weigh(counts), counts > 0
    sharp, soft = (lattice.fit(walls.conductance, cells.flat, weights / (nugget * n), means) for n in (SHARP, SOFT))
    field, held_out = _blend(sharp, soft, cells, means, sound, basis)

    squares = np.square(held_out - means).mean(1)
    if sound.sum() < LEAST_POINTS:
        squares[:], cv_error = UNKNOWN_ERROR**2, np.nan
    else:
        if walls.error_ratio < 1:
            squares *= _optimism(lattice, cells, weights / (nugget * SHARP), means, sharp, walls.error_ratio)
        cv_error = float(np.sqrt(squares[sound].mean()))
    return Estimate(
        levels=field.reshape(*cells.shape, -1),
        walls=wall_strength(walls.conductance, cells.spacing),
        uncertainty=expected_error(cells, sound, squares, sharp, nugget * SHARP),
        cv_error=cv_error,
        reasons=verdict.reasons(cells, aps),
    )


def _patterns(means: np.ndarray) -> np.ndarray:
    """(k, at most PATTERNS): the fingerprints' principal components, an orthogonal basis along the tubes."""
    sample = means[:: len(means) // 2000 + 1]
    return np.linalg.svd(sample - sample.mean(0), full_matrices=False)[2][:PATTERNS].T


def _held_out_error(lattice: Lattice, cells: Cells, precision: np.ndarray, values: np.ndarray) -> float:
    """The leave-one-out mean square on a floor without walls."""
    fit = lattice.fit(lattice.open_floor(), cells.flat, precision, values)
    return float(np.square(fit.held_out - values)[precision > 0].mean())


def _best_nugget(lattice: Lattice, cells: Cells, weights: np.ndarray, values: np.ndarray) -> float:
    best, least = NUGGETS[0], np.inf
    if np.count_nonzero(weights) >= LEAST_POINTS:
        for nugget in NUGGETS:
            error = _held_out_error(lattice, cells, weights / nugget, values)
            if error > least * (1 - 0.5 / np.count_nonzero(weights)):
                break
            best, least = nugget, error
    return best


def _optimism(
    lattice: Lattice, cells: Cells, precision: np.ndarray, means: np.ndarray, walled: Fit, error_ratio: float
) -> float:
    """By how much leaving one point out understates the squared error, as the walls have seen that point."""
    claimed = np.square(walled.held_out - means)[precision > 0].mean()
    return max(_held_out_error(lattice, cells, precision, means) * error_ratio / max(claimed, 1e-12), 1.0)


def _blend(
    sharp: Fit, soft: Fit, cells: Cells, means: np.ndarray, sound: np.ndarray, basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mix of two maps that best predicts held-out points, and those predictions. Overwrites `sharp.field`.

    Each pattern has its own share of the soft map: the weak ones are mostly noise, and take more. A share below 0
    moves away from the soft map, which rounds the cusps that this smoother leaves at the points of a smooth field.
    """
    miss, change = (means - sharp.held_out)[sound], (soft.held_out - sharp.held_out)[sound]
    count = len(miss)
    common = np.clip(np.vdot(miss, change) / (np.vdot(change, change) + 1e-9) * count / (count + 5), *BLEND_RANGE)
    miss, change = (miss - common * change) @ basis, change @ basis
    own = (miss * change).sum(0) / (np.square(change).sum(0) + 1e-9) * count / (count + BLEND_DOUBT)
    shares = np.clip(common + own, *BLEND_RANGE) - common
    if count < LEAST_POINTS:
        common, shares = 0.0, 0 * shares

    def mix(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        gap = second - first
        return first + common * gap + (gap @ basis * shares) @ basis.T

    held_out, field = mix(sharp.held_out, soft.held_out), sharp.field
    for start in range(0, len(field), ROWS):
        rows = slice(start, start + ROWS)
        field[rows] = mix(field[rows], soft.field[rows])
    if common < 0:  # moving away from the soft map would overshoot the readings themselves
        field[cells.flat] = held_out + sharp.leverage[:, None] * (means - held_out)
    return field.clip(0, out=field), held_out.clip(0)
