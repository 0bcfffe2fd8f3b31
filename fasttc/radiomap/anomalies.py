"""Finding the scans that are wrong, and saying how.

A scan is held against what the other points predict for its cell, and against the likest of the points around it. The
second spares a scan just behind a wall, or beside a wrong one. Repeated scans are also held against one another.
Every limit comes from the survey's own spread, so that a noisy site does not raise more alarms than a quiet one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..numpy_kernels.screening import CLEAR
from .cells import Cells

NEIGHBOURS = 8
MATES = 4  # repeats of its own point that a scan is held against
LEAST_POINTS = 8
DISTANCE, SHIFT, LOST, SPIKE = range(4)
LEAST_LIMITS = np.array([7.0, 6.0, 0.2, 16.0])  # dB, dB, a share, dB: ordinary on any site
SPREADS = np.array([4.0, 4.0, 3.0, 4.0])  # a limit lies so many times as far above the median as the 90th percentile
MOST_PLACES = 2000  # searched for where a misplaced scan belongs


@dataclass(frozen=True, eq=False)
class Verdict:
    """What screening found. Levels are dB above the floor, 0 where not heard."""

    levels: np.ndarray  # (n, k) as scanned, but with the expected level in place of each spike
    kept: np.ndarray  # (n,) bool: the scans that go into the map
    spike: np.ndarray  # (n,) the column of a kept scan's spike, or -1

    @classmethod
    def all_sound(cls, levels: np.ndarray) -> "Verdict":
        """The verdict before any screening."""
        return cls(levels, np.ones(len(levels), bool), np.full(len(levels), -1))


def screen(kernels: Any, levels: np.ndarray, cells: Cells, before: Verdict, held_out: np.ndarray) -> Verdict:
    """Judge every scan anew, given each point's prediction from the others among the scans that were kept `before`."""
    means, counts = cells.average(before.levels, before.kept)
    sound = np.flatnonzero(counts)
    if len(sound) < LEAST_POINTS:
        return before
    expected = held_out.clip(0).astype(np.float32)
    near, remoteness = _neighbours(cells, sound)
    scores = _misfits(kernels, levels, expected, cells.of_scan, means.astype(np.float32), near)
    scores[:, [DISTANCE, SHIFT, SPIKE]] /= remoteness[cells.of_scan, None]
    scores[:, SPIKE] /= _peak_allowance(levels, means, near, cells, scores)
    excess = scores[:, :4] / _limits(scores[:, :4], len(sound))
    column = scores[:, 4].astype(int)

    repeated, mates = _mates(cells, before.kept)
    stand_in = expected[cells.of_scan, column]
    if len(repeated):
        point = cells.of_scan[repeated]
        own = before.kept[repeated, None]
        usual = (means[point] * counts[point, None] - before.levels[repeated] * own) / (counts[point, None] - own)
        usual = usual.clip(0).astype(np.float32)
        among = _misfits(kernels, levels[repeated], usual, np.arange(len(repeated)), before.levels, mates)
        # The neighbours' limits stand in where the repeats are too few to set their own.
        basis = among if len(repeated) >= 5 * LEAST_POINTS else scores
        excess[repeated, SPIKE] = 0  # what its repeats confirm is no spike
        excess[repeated] = np.maximum(excess[repeated], among[:, :4] / _limits(basis[:, :4], len(basis)))
        column[repeated] = among[:, 4]
        stand_in[repeated] = usual[np.arange(len(repeated)), column[repeated]]

    spike = _lone_spikes(levels, expected, cells, excess, column, stand_in)
    kept = (excess.max(1) <= 1) | spike
    if 2 * kept.sum() < len(kept):  # then it is the expectation that is wrong
        return before
    mended = levels.copy() if spike.any() else levels
    mended[spike, column[spike]] = stand_in[spike]
    return Verdict(mended, kept, np.where(spike, column, -1))


def _misfits(kernels: Any, levels: np.ndarray, *references: np.ndarray) -> np.ndarray:
    out = np.empty((len(levels), 5), np.float32)
    kernels.misfits(*map(np.ascontiguousarray, (levels, *references)), out)
    return out


def _neighbours(cells: Cells, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest other sound points of each point, and a factor from 1 up for how unusually far off they are."""
    count = min(NEIGHBOURS, len(sound) - 1)
    distance, near = KDTree(cells.index[sound]).query(cells.index, count + 1)
    itself = distance[:, :1] == 0
    distance, near = (np.where(itself, found[:, 1:], found[:, :-1]) for found in (distance, near))
    reach = distance[:, :3].mean(1)
    return sound[near], np.sqrt(np.maximum(reach / (1.5 * np.median(reach)), 1))


def _mates(cells: Cells, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scans that share their cell with two or more other kept ones, and for each a few of those."""
    order = np.lexsort((~kept, cells.of_scan))
    point = cells.of_scan[order]
    first = np.searchsorted(point, point)
    rank = np.arange(len(order)) - first
    others = np.bincount(point, kept[order]).astype(int)[point] - kept[order]
    has = others >= 2
    first, rank, others, own = (values[has, None] for values in (first, rank, others, kept[order]))
    turn = (rank + 1 + np.arange(MATES) % others) % (others + own)
    return order[has], order[first + turn]


def _peak_allowance(
    levels: np.ndarray, means: np.ndarray, near: np.ndarray, cells: Cells, scores: np.ndarray
) -> np.ndarray:
    """1.5 where a reading towers over the strongest points of its access point, as it does right under that; else 1."""
    column = scores[:, 4].astype(int)
    around = np.sort(means[near[cells.of_scan], column[:, None]], axis=1)[:, -2]
    fifth = np.partition(means, -5, axis=0)[-5]
    peak = (around >= np.maximum(fifth[column], 2 * CLEAR)) & (levels[np.arange(len(levels)), column] > around)
    return np.where(peak, 1.5, 1.0)


def _limits(scores: np.ndarray, points: int) -> np.ndarray:
    """For each measure, the value beyond which a scan is anomalous. Percentiles are those of the scans within them."""
    limits = np.maximum(3 * np.median(scores, axis=0), LEAST_LIMITS)
    caution = 1 + 8 / points  # few points tell their spread poorly
    for _ in range(4):
        within = (scores <= limits).all(1)
        middle, high = np.quantile(scores[within] if within.any() else scores, [0.5, 0.9], axis=0)
        limits = np.maximum(middle + caution * SPREADS * (high - middle), np.maximum(2 * middle, LEAST_LIMITS))
    return limits


def _lone_spikes(
    levels: np.ndarray, expected: np.ndarray, cells: Cells, excess: np.ndarray, column: np.ndarray, stand_in: np.ndarray
) -> np.ndarray:
    """Booleans: the scans whose spike is most of what is wrong with them."""
    spike = excess[:, SPIKE] > 1
    scans = np.flatnonzero(spike)
    gaps = np.abs(levels[scans] - expected[cells.of_scan[scans]])
    gaps[np.arange(len(scans)), column[scans]] = 0
    size = np.abs(levels[scans, column[scans]] - stand_in[scans])
    alone = (excess[scans, :SPIKE].max(1) <= 1) | (gaps.max(1) < size / 2)
    spike[scans] = alone & (levels.shape[1] > 1)
    return spike


def explain(verdict: Verdict, cells: Cells, field: np.ndarray, aps: Sequence[str]) -> np.ndarray:
    """(n,) reasons, "" for a sound scan. `field` (m, k) is the finished map at the points."""
    reasons = np.full(len(verdict.kept), "", object)
    for scan in np.flatnonzero(verdict.spike >= 0):
        reasons[scan] = f"spike on {aps[verdict.spike[scan]]}"
    places = field[:: len(field) // MOST_PLACES + 1]
    norms = np.square(places).sum(1)
    for scan in np.flatnonzero(~verdict.kept):
        levels = verdict.levels[scan]
        elsewhere = places[np.argmin(norms - 2 * (places @ levels))]
        reasons[scan] = _best_account(levels, field[cells.of_scan[scan]], elsewhere)
    return reasons.astype(str)


def _best_account(levels: np.ndarray, usual: np.ndarray, elsewhere: np.ndarray) -> str:
    """The fault that leaves the least of a scan unexplained."""
    heard = levels > 0
    if not heard.any():
        return "hears nothing"
    gap = levels - usual
    both = heard & (usual > 1)
    shift = float(np.median(gap[both])) if both.any() else 0.0
    shifted = np.where(heard | (usual > 1), (usual + shift).clip(0), 0)
    unexplained = {
        f"shifted by {shift:+.0f} dB": np.square(levels - shifted).sum() if abs(shift) >= 5 else np.inf,
        "half empty": np.square(gap[heard]).sum() * max((heard | (usual > CLEAR)).sum() / heard.sum(), 1),
        "misplaced": 1.5 * np.square(levels - elsewhere).sum(),
        "noise": min(np.square(gap).sum() / 2, 150.0 * (heard | (elsewhere > CLEAR)).sum()),
    }
    return min(unexplained, key=lambda reason: unexplained[reason])
