"""The default locator's settings, chosen from the survey alone.

Whole points are held out, since repeated scans at a point are near copies, and the tables are built again without
them, since the map has seen every scan. The held-out scans then choose the weights of the costs and scale the radius.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..backend import load_kernels
from ..numpy_kernels.likelihood import EXCLUDED, place_weights
from ..threads import Workers
from .likelihood import Settings, Tables, choose_places, estimate, floor_tables, join_tables
from .map import RadioMap
from .neighbours import TILE
from .points import FloorSurvey, floor_surveys
from .positions import Positions
from .site import make_site

TRIALS = 600  # held-out scans in all
ENOUGH_POINTS = 250  # no further fold is made once so many points have been held out
FOLDS = 6
LEAST_POINTS = 4  # a floor with fewer lends none
NUGGETS = (0.1, 0.3, 1.0, 3.0, 10.0)
LEAST_NOISE = 2.0  # dB: no real receiver is steadier, however clean the survey
SAMPLED_PLACES = 384
CAUTION = 0.5  # how many points' worth of evidence it takes to move the weights from their defaults
PHONE_SPREAD = 2.0  # dB between the survey's phone and another
GONE = 0.05  # the share of a scan's access points that may have gone


class Fold(NamedTuple):
    """Held-out scans, and the tables made without their points."""

    tables: Tables
    levels: np.ndarray  # (n, n_aps)
    floor: np.ndarray  # (n,)
    xy: np.ndarray  # (n, 2) metres
    index: np.ndarray  # (n, 2) the same in cells
    points: int


def calibrate(radio_map: RadioMap, *, threads: int | None = None, backend: str | None = None) -> dict[str, np.ndarray]:
    """What `RadioMap.calibration` holds; docs/locating.md lists the keys."""
    kernels = load_kernels("likelihood", backend)
    rng = np.random.default_rng(0)
    surveys = floor_surveys(radio_map)
    with Workers(threads) as workers:
        settings = _fit_kriging(surveys, rng)
        plans = list(_plan_folds(surveys, rng))
        places = [choose_places(survey.floor, survey.points.spacing) for survey in surveys]
        folds = workers.map(partial(_make_fold, surveys, places, settings, len(radio_map.aps)), plans)
        if folds:
            cell = np.array([floor.grid.cell for floor in radio_map.floors])
            samples = workers.map(partial(_sample_costs, kernels, settings, cell), folds)
            costs, offsets = (np.concatenate(parts, 1) for parts in zip(*samples, strict=True))
            points = sum(fold.points for fold in folds)
            settings = replace(settings, weights=_fit_weights(costs, offsets, settings.weights, points))
            site = make_site(radio_map.floors)
            found = workers.map(lambda fold: estimate(fold.levels, fold.tables, settings, site, backend), folds)
            _, xy, spread = (np.concatenate(parts) for parts in zip(*found, strict=True))
            error = np.linalg.norm(xy - np.concatenate([fold.xy for fold in folds]), axis=1)
            settings = replace(settings, radius=_fit_radius(error, spread, points, settings.radius))
    return settings.to_arrays()


def _fit_kriging(surveys: Sequence[FloorSurvey], rng: np.random.Generator) -> Settings:
    """The nugget that best predicts a point from the others, and how far single readings then lie from prediction."""
    total = sum(len(survey.points) for survey in surveys)
    squares, readings = np.zeros(len(NUGGETS)), 0
    for survey in surveys:
        points = survey.points
        if len(points) < LEAST_POINTS:
            continue
        chosen = rng.permutation(len(points))[: -(-TRIALS * len(points) // total)]
        scans = _some_scans(survey, chosen, len(chosen) * max(TRIALS // total, 1), rng)
        around = points.nearest(points.index[survey.point[scans]], skip=1)
        levels = survey.levels[scans]
        readings += np.count_nonzero(levels)
        for number, nugget in enumerate(NUGGETS):
            squares[number] += np.sum(
                (points.kriging(*around, nugget) @ points.level_if_heard - levels)[levels > 0] ** 2
            )
    spacing = float(np.median([survey.points.spacing * survey.floor.grid.cell for survey in surveys]))
    settings = Settings(radius=(Settings.radius[0], spacing))
    if not readings:
        return settings
    return replace(
        settings, nugget=NUGGETS[squares.argmin()], noise=max(np.sqrt(squares.min() / readings), LEAST_NOISE)
    )


def _some_scans(survey: FloorSurvey, points: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `most` scans from these points, shared evenly among them."""
    scans = rng.permutation(np.flatnonzero(np.isin(survey.point, points)))
    scans = scans[np.argsort(survey.point[scans], kind="stable")]
    turn = np.arange(len(scans)) - np.searchsorted(survey.point[scans], survey.point[scans])
    return scans[np.argsort(turn + rng.random(len(scans)))[:most]]


def _plan_folds(surveys: Sequence[FloorSurvey], rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
    """For each fold, the scans held out on each floor."""
    orders = [rng.permutation(len(s.points) if len(s.points) >= LEAST_POINTS else 0) for s in surveys]
    total = sum(map(len, orders))
    if not total:
        return
    count = min(-(-ENOUGH_POINTS * FOLDS // total), FOLDS, max(map(len, orders)))
    for fold in range(count):
        shares = [-(-TRIALS * len(order) // (total * count)) for order in orders]
        yield [
            _some_scans(survey, order[fold::FOLDS][:share], share, rng)
            for survey, order, share in zip(surveys, orders, shares, strict=True)
        ]


def _make_fold(
    surveys: Sequence[FloorSurvey], places: Sequence[Any], settings: Settings, n_aps: int, held: list[np.ndarray]
) -> Fold:
    floor = np.repeat(np.arange(len(held)), [len(scans) for scans in held])
    levels = np.zeros((len(floor), n_aps), np.float32)
    parts, xy, index, points = [], [], [], 0
    for number, (survey, scans) in enumerate(zip(surveys, held, strict=True)):
        kept = ~np.isin(np.arange(len(survey.points)), survey.point[scans])
        parts.append(floor_tables(survey.floor, places[number], survey.points.take(kept), settings, None))
        levels[np.ix_(floor == number, survey.columns)] = survey.levels[scans]
        xy.append(survey.xy[scans])
        index.append(survey.floor.grid.to_index(xy[-1]))
        points += int((~kept).sum())
    tables = join_tables(parts, [survey.columns for survey in surveys], n_aps, settings.noise)
    return Fold(tables, levels, floor, np.concatenate(xy), np.concatenate(index), points)


def _aged(levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The scans as another phone might take them, later. Weights fitted on the survey as it is would be brittle."""
    shifted = (levels + rng.normal(0, PHONE_SPREAD, (len(levels), 1))).clip(0).astype(np.float32)
    return shifted * ((levels > 0) & (rng.random(levels.shape) > GONE))


def _sample_costs(kernels: Any, settings: Settings, cell: np.ndarray, fold: Fold) -> tuple[np.ndarray, np.ndarray]:
    """Each scan's costs (4, n, m) at m places of its floor, and their offsets (2, n, m) in metres from the truth.

    Likely places are all kept. The unlikely ones are drawn at random, with a prior raised to stand for the rest.
    """
    rng = np.random.default_rng(1)
    tables, levels = fold.tables, _aged(fold.levels, rng)
    kept = np.zeros((4, len(levels), SAMPLED_PLACES), np.float32)
    offsets = np.zeros((2, len(levels), SAMPLED_PLACES), np.float32)
    kept[0] = EXCLUDED
    broad = np.r_[1, np.divide(settings.weights, 2)].astype(np.float32)
    for floor in np.unique(fold.floor):
        tiles = tables.floor == floor
        row, silent, index = tables.row[tiles], tables.silent[tiles], tables.index[tiles]
        costs = np.empty((len(row), 4, TILE), np.float32)
        luck = np.log1p(-rng.random(len(row) * TILE, np.float32))
        for scan in np.flatnonzero(fold.floor == floor):
            kernels.place_costs(levels[scan], settings.noise, settings.stiffness, row, tables.rows, silent, costs)
            cost = (broad @ costs).ravel()
            chosen, bar = np.arange(len(cost)), np.inf
            if len(cost) > SAMPLED_PLACES:
                order = np.argpartition(cost + luck, SAMPLED_PLACES)
                chosen, bar = order[:SAMPLED_PLACES], (cost + luck)[order[SAMPLED_PLACES]]
            tile, slot = np.divmod(chosen, TILE)
            kept[:, scan, : len(chosen)] = costs[tile, :, slot].T
            kept[0, scan, : len(chosen)] -= np.maximum(cost[chosen] - bar, 0)
            offsets[:, scan, : len(chosen)] = (index[tile, :, slot] - fold.index[scan]).T * cell[floor]
    placed = kept[0].min(1) < EXCLUDED / 2
    return kept[:, placed], offsets[:, placed]


def _fit_weights(costs: np.ndarray, offsets: np.ndarray, default: tuple[float, ...], points: int) -> tuple[float, ...]:
    """The weights with the least mean error, by a pattern search over their logarithms, held near the defaults."""
    if not costs.size:
        return default

    @cache
    def loss(steps: tuple[float, ...]) -> float:
        mix = np.r_[1, default * np.exp2(steps)].astype(np.float32)
        weight = place_weights(np.tensordot(mix, costs, 1))
        error = np.hypot(*np.einsum("anm,nm->an", offsets, weight)) / weight.sum(1)
        return np.log(error.mean() + 1e-9) + CAUTION / points * np.sum(np.square(steps))

    best = (0.0, 0.0, 0.0)
    directions = np.r_[np.ones((1, 3)), np.eye(3), [[-1, 0, 1]]]
    for size in (1.0, 1.0, 0.5):
        for move in size * directions:
            for step in (move, -move):
                while loss(tried := tuple(best + step)) < loss(best) and np.abs(tried).max() <= 5:
                    best = tried
    return tuple(default * np.exp2(best))


def _fit_radius(error: np.ndarray, spread: np.ndarray, points: int, default: tuple[float, ...]) -> tuple[float, ...]:
    """Scale and least spread of the radius. It is a standard error wider than the held-out points alone ask for."""
    placed = np.isfinite(error)
    if not placed.any():
        return default
    least = max(float(np.median(spread[placed])) / 2, default[1] / 2)
    claimed = Positions.confidence
    share = min(claimed + np.sqrt(claimed * (1 - claimed) / points), 1)
    scale = float(np.quantile(error[placed] / np.hypot(spread[placed], least), share, method="higher"))
    return scale if share < 1 else max(scale, default[0]), least
