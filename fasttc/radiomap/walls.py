"""Learning which neighbouring cells a wall parts, from all access points at once.

Across each edge the fitted field takes a step, and the model expects a step of a certain size given where the points
lie. The likelihood is at its peak when the two agree (MacKay's fixed point), so each round divides the conductance by
their ratio. One edge holds next to no evidence; walls are straight, so it is pooled along the line of the edge.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..threads import Workers
from .cells import Cells, choose_held_out
from .smoother import Fit, Lattice

LEAST_POINTS = 40
ROUNDS = 4
HELD_OUT = 0.2
STRIDE = 1.6  # over-relaxation: the plain fixed point needs about twice the rounds
LONG_WALL = 14.0  # metres pooled to either side
SHORT_SHARE = 0.3  # of the evidence comes from a quarter of that reach, so that a wall can end
DOUBT = 0.4  # points' worth of evidence that an edge is open
CONDUCTANCE_RANGE = (1e-3, 30.0)
SIDE_BY_SIDE = 300_000  # cells up to which two factors may be in memory at once


@dataclass(frozen=True, eq=False)
class Walls:
    """What was learned."""

    conductance: np.ndarray  # (2, n1, n2), about 1 in the open
    error_ratio: float  # the squared error with them over that without, on points that had no part in them


def learn_walls(
    lattice: Lattice, cells: Cells, precision: np.ndarray, values: np.ndarray, cell: float, workers: Workers
) -> Walls:
    """Rounds go on while they help to predict a held-out fifth of the points; a last one then uses them all."""
    conductance = lattice.open_floor()
    if np.count_nonzero(precision) < LEAST_POINTS or not values.any():
        return Walls(conductance, 1.0)
    reach = int(max(LONG_WALL / cell, 6 * cells.spacing))
    held = choose_held_out(precision > 0, HELD_OUT)
    training = np.where(held, 0.0, precision)

    def fit_with_prior(conductance: np.ndarray, precision: np.ndarray) -> list:
        tasks = [
            lambda: lattice.fit(conductance, cells.flat, precision, values),
            lambda: lattice.prior_edge_variance(conductance),
        ]
        if lattice.size > SIDE_BY_SIDE:
            return [task() for task in tasks]
        return workers.map(lambda task: task(), tasks)

    errors: list[float] = []
    best = conductance
    for _ in range(ROUNDS + 1):
        fit, prior = fit_with_prior(conductance, training)
        errors.append(float(np.mean((fit.held_out - values)[held] ** 2)))
        if errors[-1] > min(errors):
            break
        best, best_prior = conductance, prior
        conductance = _reweigh(conductance, fit, prior, reach, STRIDE)
    if min(errors) >= errors[0]:
        return Walls(lattice.open_floor(), 1.0)
    fit = lattice.fit(best, cells.flat, precision, values)
    return Walls(_reweigh(best, fit, best_prior, reach, 1.0), min(errors) / errors[0])


def _reweigh(conductance: np.ndarray, fit: Fit, prior: np.ndarray, reach: int, stride: float) -> np.ndarray:
    field = fit.field.reshape(*conductance.shape[1:], -1)
    seen = np.zeros_like(conductance)
    for axis, edges in enumerate((seen[0, :-1], seen[1, :, :-1])):
        step = np.diff(field, axis=axis)
        edges[...] = np.einsum("ijk,ijk->ij", step, step)
    seen *= conductance
    expected = conductance * (prior - fit.edge_variance).clip(0)
    if not seen.any():
        return conductance
    seen *= expected.sum() / seen.sum()
    doubt = DOUBT / (2 * reach)
    ratio = (_pool(seen, reach) + doubt * np.sqrt(conductance)) / (_pool(expected, reach) + doubt)
    changed = conductance / ratio**stride
    # The middle is taken where the evidence is: most of a grid around corridors has none.
    return (changed / np.exp(np.median(np.log(changed[expected >= expected.mean() / 4])))).clip(*CONDUCTANCE_RANGE)


def _pool(evidence: np.ndarray, reach: int) -> np.ndarray:
    """Triangular means along the line that each edge's wall would follow."""
    pooled = np.zeros_like(evidence)
    for share, half in ((1 - SHORT_SHARE, reach), (SHORT_SHARE, reach // 4)):
        for axis in (0, 1):
            size = 2 * min(half, evidence.shape[2 - axis]) + 1
            once = ndimage.uniform_filter1d(evidence[axis], size, 1 - axis, mode="constant")
            pooled[axis] += share * ndimage.uniform_filter1d(once, size, 1 - axis, mode="constant")
    return pooled.clip(0)


def wall_strength(conductance: np.ndarray, spacing: float) -> np.ndarray:
    """(2, n1, n2) float32, 0 open to 1 solid: how far an edge's resistance stands out from those before and behind it.

    A whole region of low conductance is one where the signal is rough, and no wall.
    """
    strength = np.zeros(conductance.shape, np.float32)
    for axis, edges in enumerate((np.s_[0, :-1], np.s_[1, :, :-1])):
        resistance = 1 / conductance[edges]
        if resistance.size:
            size = 2 * int(spacing) + 5
            ground = ndimage.maximum_filter1d(ndimage.minimum_filter1d(resistance, size, axis), size, axis)
            strength[edges] = (1 - 2 * np.maximum(ground, 0.75) / resistance).clip(0)
    return strength
