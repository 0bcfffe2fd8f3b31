"""Slips in a survey that leave a map which can be built, but is wrong."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from .layout import name_scan
from .map import FloorMap, RadioMap
from .places import Place, place_name
from .survey import Survey

STRONG = -75.0  # dBm: a level that a scan close by seldom misses
CLOSE = 5.0  # metres
WITNESSES = 5  # places, to rule out chance
NAMED = 5
ALONE = 15  # times the usual distance to the next point, which counts as a metre at the least


def find_slips(radio_map: RadioMap, rows: dict[Place, np.ndarray]) -> Iterator[str]:
    """A sentence for each slip. `rows` has the scans of each floor."""
    largest = max(map(len, rows.values()))
    for floor in radio_map.floors:
        place = floor.building, floor.floor
        if len(rows[place]) <= 2 and largest >= 50:
            yield f"{place_name(*place)} has only {len(rows[place])} of the scans: is its label mistyped?"
        yield from _lone_point(radio_map.survey, rows[place][radio_map.anomalies[rows[place]] == ""])
        if floor.masked:
            yield from _mask_misfit(floor)
    yield from _lost_aps(radio_map.survey, rows)


def _lone_point(survey: Survey, scans: np.ndarray) -> Iterator[str]:
    """Far from all others, a scan has no neighbours to contradict it."""
    places, first = np.unique(np.rint(survey.xy[scans]) @ [1, 1j], return_index=True)
    if len(places) >= 20 and survey.grid is None:
        xy = np.c_[places.real, places.imag]
        gaps = KDTree(xy).query(xy, [2])[0][:, 0]
        if gaps.max() > ALONE * np.median(gaps):
            scan = name_scan(survey, scans[first[gaps.argmax()]])
            yield f"{scan} lies {gaps.max():.0f} m from any other point, and was kept: is a coordinate mistyped?"


def _mask_misfit(floor: FloorMap) -> Iterator[str]:
    near = ndimage.binary_dilation(floor.covered)
    outside = 1 - near[floor.surveyed].mean()
    if outside > 0.2:
        where = f" of {place_name(floor.building, floor.floor)}" if floor.building or floor.floor else ""
        advice = "check its cell size and origin, and that it is true, or light, where people can be"
        if near[:, ::-1][floor.surveyed].mean() > 0.95:
            advice = "it would fit upside down (y counts from the bottom of an image)"
        yield f"{outside:.0%} of the surveyed points{where} lie outside the walkable mask: {advice}"


def _lost_aps(survey: Survey, rows: dict[Place, np.ndarray]) -> Iterator[str]:
    """A file that never hears what others hear strongly beside it pulls that access point's map down."""
    if (survey.source == survey.source[0]).all():
        return
    names, source = np.unique(survey.source, return_inverse=True)
    scans, beside = np.concatenate([_pairs(survey.xy, source, own) for own in rows.values()], axis=1)
    for number in np.flatnonzero(np.bincount(source[scans]) >= WITNESSES):
        strong = (survey.rss[beside[source[scans] == number]] >= STRONG).sum(axis=0) >= WITNESSES
        lost = [survey.aps[ap] for ap in np.flatnonzero(strong & np.isnan(survey.rss[source == number]).all(axis=0))]
        if lost:
            more = f" and {len(lost) - NAMED} more" if len(lost) > NAMED else ""
            yield (
                f"{names[number] or 'a table'} never hears {', '.join(lost[:NAMED])}{more}, which other files hear "
                "strongly at the same places, so those maps are too weak there; leave out access points that were "
                "not logged, or have come or gone, with --ignore NAME,... (ignore= in Python)"
            )


def _pairs(xy: np.ndarray, source: np.ndarray, scans: np.ndarray) -> np.ndarray:
    """(2, m): one of the `scans` for each file and square metre, over the nearest close one of another file."""
    places = xy[scans].clip(-1e100, 1e100)
    first = np.unique(np.c_[np.rint(places), source[scans]], axis=0, return_index=True)[1]
    scans, places = scans[first], places[first]
    distance, index = KDTree(places).query(places, 12, distance_upper_bound=CLOSE)
    near = scans[index.clip(max=len(scans) - 1)]
    other = np.isfinite(distance) & (source[near] != source[scans, None])
    return np.stack([scans, near[np.arange(len(scans)), other.argmax(axis=1)]])[:, other.any(axis=1)]
