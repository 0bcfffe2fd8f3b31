"""From scans to positions."""

import numbers
import weakref
from functools import cached_property
from typing import Any

import numpy as np

from ..backend import load_kernels
from ..threads import Workers, thread_count
from .map import RadioMap
from .matching import Matcher, to_levels
from .neighbours import METRICS, Tiles, make_tiles, tile_order
from .positions import Positions
from .site import covered_cells, make_site

METHODS = ("auto", "knn", "wknn")
DEFAULT_K = 5
BATCH = 256
REASONS = np.array(["", "no access point in common with the map"])


class Locator:
    def __init__(self, radio_map: RadioMap) -> None:
        self.floors = radio_map.floors
        self.matcher = Matcher(radio_map.aps, radio_map.not_heard)
        self.site = make_site(self.floors)
        self.floor_names = np.array([*(floor.floor for floor in self.floors), ""])
        self.building_names = np.array([*(floor.building for floor in self.floors), ""])

    @cached_property
    def tiles(self) -> Tiles:
        parts = []
        for floor, first in zip(self.floors, self.site.first_cell, strict=False):
            index = np.argwhere(covered_cells(floor))
            i, j = index[tile_order(index)].T
            columns = np.array([self.matcher.column(name) for name in floor.aps], int)
            parts.append(
                (first + i * floor.grid.shape[1] + j, to_levels(floor.rss[i, j], self.matcher.not_heard), columns)
            )
        return make_tiles(parts, len(self.matcher.aps))


_locators: "weakref.WeakKeyDictionary[RadioMap, Locator]" = weakref.WeakKeyDictionary()


def locate(
    radio_map: RadioMap,
    scans: Any,
    method: str,
    k: int | None,
    metric: str | None,
    threads: int | None,
    backend: str | None,
) -> Positions:
    if method not in METHODS:
        raise ValueError(f"method must be 'auto', 'knn' or 'wknn', not {method!r}")
    if metric not in (None, *METRICS):
        raise ValueError(f"metric must be 'euclidean', 'manhattan' or 'sorensen', not {metric!r}")
    if k is not None and (not isinstance(k, numbers.Integral) or k < 1):
        raise ValueError(f"k must be a whole number of at least 1, not {k!r}")
    locator = _locators.get(radio_map) or _locators.setdefault(radio_map, Locator(radio_map))
    levels, site, tiles = locator.matcher.levels(scans), locator.site, locator.tiles
    kernels = load_kernels("neighbours", backend)
    count, k = len(levels), k or (15 if method == "auto" else DEFAULT_K)
    code = METRICS.index(metric or ("sorensen" if method == "auto" else "euclidean"))
    floor, xy, radius = np.empty(count, np.int64), np.empty((count, 2)), np.empty(count)

    def work(start: int, stop: int) -> None:
        found, distance = np.empty((stop - start, k), np.int64), np.empty((stop - start, k), np.float32)
        index = np.empty((stop - start, 2))
        kernels.nearest_cells(levels[start:stop], code, *tiles, found, distance)
        kernels.average_cells(found, distance, method != "knn", site.first_cell, site.frame, floor[start:stop], index)
        kernels.place_inside(floor[start:stop], index, *site, xy[start:stop])
        cells = np.stack(
            np.divmod(found - site.first_cell[floor[start:stop], None], site.frame[floor[start:stop], 1:2]), -1
        )
        radius[start:stop] = (
            (1 + np.median(np.linalg.norm(cells - index[:, None], axis=2), axis=1))
            * 2
            * site.frame[floor[start:stop], 6]
        )

    if count <= BATCH:
        thread_count(threads)
        work(0, count)
    else:
        with Workers(threads) as workers:
            workers.split(work, count, most=BATCH)
    return Positions(
        xy=xy,
        radius=radius,
        floor=locator.floor_names[floor],
        building=locator.building_names[floor],
        reason=REASONS[(floor < 0).astype(int)],
    )
