"""Scans, and a survey: scans whose places are known."""

import re
from dataclasses import dataclass

import numpy as np

from .grid import Grid


def ap_key(name: str) -> str:
    """What two spellings of one access point share: no letter case, and colons between the bytes of a BSSID."""
    key = name.strip().casefold()
    digits = re.sub(r"[-:. ]", "", key)
    if re.fullmatch(r"[0-9a-f]{12}", digits) or re.fullmatch(r"[0-9a-f]{2}([-:][0-9a-f]{2})+", key):
        return ":".join(digits[start : start + 2] for start in range(0, len(digits), 2))
    return key


@dataclass(frozen=True, eq=False, kw_only=True)
class Scans:
    """n scans of the same access points, in the order of their source."""

    aps: tuple[str, ...]
    rss: np.ndarray  # (n, n_aps) float32 dBm, NaN where not heard
    xy: np.ndarray | None  # (n, 2) float64 metres
    building: np.ndarray  # (n,) str, "" where the site has none
    floor: np.ndarray  # (n,) str, "" where the site has none
    source: np.ndarray  # (n,) str, the file's name or ""
    line: np.ndarray  # (n,) int, 1-based line in that file, 0 where there is none
    notes: tuple[str, ...] = ()  # what the reader took for what, and the rows that it could not use

    def __len__(self) -> int:
        return len(self.rss)


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey(Scans):
    """Scans at known places."""

    xy: np.ndarray
    not_heard: float | None = None  # dBm: the source's marker where it is a plausible level, and so the map's floor
    grid: Grid | None = None  # the caller's own grid, which the map keeps and fills
