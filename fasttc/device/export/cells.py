"""A radio map on the device's own cells, in whole steps of level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.ndimage
import scipy.sparse

from ...radiomap.grid import Grid
from ...radiomap.layout import point_spacing
from ...radiomap.map import FloorMap, RadioMap
from ...radiomap.site import covered_cells

TILE_SIDE = 4  # cells; a tile's levels are stored as small steps above their least
MOST_CODE = 127
MOST_APS = 4096  # more would overflow the locator's 32-bit costs
WEAKEST = -128  # dBm that an int8 holds
LEAST_SHARE = 0.3  # of a cell that must be covered, unless it was surveyed
MOST_PRIOR = 7  # octaves


class Design(NamedTuple):
    """How much of a map is kept."""

    pitch: float  # metres between places; a floor is never made finer than its own cells
    step: float  # dB between codes
    aps: int  # how many access points, the most useful first


@dataclass(frozen=True, eq=False)
class Places:
    """The cells of one floor where an answer may lie, tile after tile and row after row within each."""

    building: str
    floor: str
    grid: Grid
    index: np.ndarray  # (n, 2) int
    prior: np.ndarray  # (n,) uint8: by how many octaves the place is less likely than the likeliest
    aps: np.ndarray  # the floor's access points among the site's
    level: np.ndarray  # (n, len(aps)) float32 dB above the floor


@dataclass(frozen=True, eq=False)
class DeviceMap:
    """What the device knows of a site. Places are numbered floor after floor."""

    design: Design
    floors: Sequence[Places]
    names: tuple[str, ...]  # of all the site's access points, so that an index means the same under any budget
    not_heard: int  # dBm
    aps: np.ndarray  # those that are kept, ascending
    codes: np.ndarray  # (len(aps), n_places) uint8 steps above `not_heard`

    @cached_property
    def first_place(self) -> np.ndarray:
        """(n_floors + 1,): where each floor's places begin."""
        return np.cumsum([0, *(len(floor.index) for floor in self.floors)])

    @cached_property
    def prior(self) -> np.ndarray:
        return np.concatenate([floor.prior for floor in self.floors])


def device_floor_level(radio_map: RadioMap) -> int:
    """The strongest whole reading that is "not heard"."""
    return int(np.clip(np.floor(radio_map.not_heard), WEAKEST, -2))


def survey_spacing(floor: FloorMap) -> float:
    """The usual distance between surveyed cells, in cells."""
    return max(point_spacing(np.argwhere(floor.surveyed)), 1.0)


class Resampler:
    """Makes a map's places at any pitch, and keeps those that it has made."""

    def __init__(self, radio_map: RadioMap) -> None:
        self.radio_map = radio_map
        self._made: dict[float, list[Places]] = {}
        self._remoteness = [_remoteness(floor) for floor in radio_map.floors]
        self._column = {name: number for number, name in enumerate(radio_map.aps)}
        self._not_heard = device_floor_level(radio_map)

    def places(self, pitch: float) -> list[Places]:
        if pitch not in self._made:
            pairs = zip(self.radio_map.floors, self._remoteness, strict=True)
            self._made[pitch] = [self._resample(floor, remoteness, pitch) for floor, remoteness in pairs]
        return self._made[pitch]

    def quantise(self, design: Design, ranking: np.ndarray) -> DeviceMap:
        """The map under that design; `ranking` lists the access points, the most useful first."""
        floors, aps = self.places(design.pitch), np.sort(ranking[: design.aps])
        codes = np.zeros((len(aps), sum(len(floor.index) for floor in floors)), np.uint8)
        made = DeviceMap(design, floors, self.radio_map.aps, self._not_heard, aps, codes)
        for floor, start in zip(floors, made.first_place, strict=False):
            _, rows, columns = np.intersect1d(aps, floor.aps, return_indices=True)
            steps = np.rint(floor.level[:, columns].T / design.step)
            codes[rows, start : start + len(floor.index)] = steps.clip(0, MOST_CODE)
        return made

    def _resample(self, floor: FloorMap, remoteness: np.ndarray, pitch: float) -> Places:
        stride = max(pitch / floor.grid.cell, 1.0)
        (rows, first_row), (columns, first_column) = (_overlaps(side, stride) for side in floor.grid.shape)
        covered = covered_cells(floor)
        overlap = scipy.sparse.kron(rows, columns, "csr").multiply(covered.reshape(1, -1)).tocsr()
        area = overlap @ np.ones(covered.size, np.float32)
        kept = np.flatnonzero((area >= LEAST_SHARE * area.max()) | (overlap @ floor.surveyed.ravel() > 0.24))
        index = np.stack(np.divmod(kept, columns.shape[0]), 1)
        order = np.lexsort((index // TILE_SIDE).T[::-1])
        kept, index = kept[order], index[order]
        mean = overlap[kept].multiply(1 / area[kept, None]).tocsr()
        prior = np.log2(area.max() / area[kept]) + mean @ remoteness.ravel()
        x, y = floor.grid.to_xy((first_row, first_column))
        shape = rows.shape[0], columns.shape[0]
        return Places(
            building=floor.building,
            floor=floor.floor,
            grid=replace(floor.grid, shape=shape, cell=stride * floor.grid.cell, origin=(float(x), float(y))),
            index=index,
            prior=np.rint(prior - prior.min()).clip(0, MOST_PRIOR).astype(np.uint8),
            aps=np.array([self._column[name] for name in floor.aps], np.intp),
            level=(mean @ floor.rss.reshape(covered.size, -1) - self._not_heard).clip(0),
        )


def _remoteness(floor: FloorMap) -> np.ndarray:
    """Octaves by which each cell is less likely for lying far from the survey: people go where the surveyor went."""
    if not floor.surveyed.any():
        return np.zeros(floor.grid.shape)
    distance = scipy.ndimage.distance_transform_edt(~floor.surveyed) / survey_spacing(floor)
    return np.minimum(3 * (distance - 0.6).clip(0) ** 2, 5)


def _overlaps(side: int, stride: float) -> tuple[scipy.sparse.csr_array, float]:
    """How much of each of `side` cells lies in each wider one, and the index of the first wide cell's centre."""
    count = int(np.ceil(side / stride - 1e-6))
    start = (side - count * stride) / 2  # both ends overhang alike
    if stride == round(stride):
        start = np.ceil(start)  # whole cells stay whole
    edges = np.arange(side) - start
    wide = np.minimum(np.floor(edges / stride + 1e-6), count - 1)
    share = ((wide + 1) * stride - edges).clip(0, 1)
    into = np.r_[wide, np.minimum(wide + 1, count - 1)].astype(int)
    weights = np.r_[share, 1 - share].astype(np.float32)
    matrix = scipy.sparse.csr_array((weights, (into, np.tile(np.arange(side), 2))), (count, side))
    return matrix, start + (stride - 1) / 2


def rank_aps(floors: Sequence[Places], n_aps: int) -> np.ndarray:
    """The access points that the map hears, the most useful first: each is loud where those before it are not."""
    loudness = np.zeros((n_aps, sum(len(floor.index) for floor in floors)), np.float32)
    start = 0
    for floor in floors:
        # One that is the same all over the floor can tell floors apart, but not places.
        worth = np.minimum(floor.level, 30) * np.sqrt(floor.level.std(0) + 1)
        loudness[floor.aps, start : (start := start + len(worth))] = worth.T
    left = loudness.any(1)
    served = np.full(loudness.shape[1], 10, np.float32)
    ranking: list[int] = []
    while left.any() and len(ranking) < MOST_APS:
        gain = np.where(left, loudness @ (1 / served), -1)
        chosen = np.argsort(-gain, kind="stable")[: min(1 + len(ranking) // 32, left.sum())]
        ranking += chosen.tolist()
        left[chosen] = False
        served += loudness[chosen].sum(0)
    return np.array(ranking[:MOST_APS], np.intp)
