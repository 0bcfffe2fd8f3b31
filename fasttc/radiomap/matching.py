"""From scans in any accepted form to levels in a map's order of access points."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .survey import Scans, ap_key

# Not-heard markers that are no level; those at or below the map's floor need no list. 127 is Bluetooth's.
MARKERS = (0.0, 100.0, 127.0)
LONGEST_CACHED_NAME = 100

_cached_key = lru_cache(maxsize=4096)(ap_key)


def to_levels(rss: np.ndarray, not_heard: float) -> np.ndarray:
    """Readings as float32 dB above the map's floor, with 0 for not heard. NaN counts as not heard."""
    return np.fmax(np.subtract(rss, not_heard, dtype=np.float32, order="C"), np.float32(0))


def _not_dbm(value: object, name: object, row: int) -> ValueError:
    return ValueError(f"scan {row + 1} gives {value!r:.40} for {name!r:.60}: a reading is in dBm, a negative number")


class Matcher:
    """Matches readings to a map's access points by name. Of two readings of one, the stronger counts."""

    def __init__(self, aps: Sequence[str], not_heard: float) -> None:
        self.aps = tuple(aps)
        self.not_heard = float(not_heard)
        self._columns = {ap_key(name): column for column, name in enumerate(aps)}
        self._columns.update({name: column for column, name in enumerate(aps)})

    def column(self, name: object) -> int | None:
        """The map's column for that name, None for an access point that it does not know."""
        text = str(name)
        found = self._columns.get(text)
        if found is None:
            found = self._columns.get((_cached_key if len(text) <= LONGEST_CACHED_NAME else ap_key)(text))
        return found

    def levels(self, scans: Any) -> np.ndarray:
        """(n, n_aps) float32 dB above the map's floor, 0 where not heard."""
        if isinstance(scans, Mapping):
            return self._from_mappings([scans])
        if isinstance(scans, list | tuple) and (not scans or isinstance(scans[0], Mapping)):
            return self._from_mappings(scans)
        if isinstance(scans, Scans):
            if scans.aps == self.aps:
                return self._from_array(scans.rss)
            return self._from_columns(zip(scans.aps, scans.rss.T, strict=True), len(scans))
        pandas = sys.modules.get("pandas")  # whoever holds a DataFrame has imported it
        if pandas and isinstance(scans, pandas.DataFrame):
            return self._from_columns(scans.items(), len(scans))
        if pandas and isinstance(scans, pandas.Series):
            return self._from_columns(scans.to_frame().T.items(), 1)
        return self._from_array(scans)

    def _from_mappings(self, scans: Sequence[Mapping[Any, Any]]) -> np.ndarray:
        levels = np.zeros((len(scans), len(self.aps)), np.float32)
        for row, scan in enumerate(scans):
            if not isinstance(scan, Mapping):
                raise TypeError(f"scan {row + 1} is a {type(scan).__name__}, but the first is a dict of readings")
            heard: dict[int, float] = {}
            for name, value in scan.items():
                column = self.column(name)
                if column is None or value is None:
                    continue
                try:
                    reading = float(value)
                except (TypeError, ValueError, OverflowError):
                    reading = _parse(value, name, row)
                if reading > 0 and reading not in MARKERS:
                    raise _not_dbm(value, name, row)
                if heard.get(column, self.not_heard) < reading < 0:
                    heard[column] = reading
                    levels[row, column] = reading - self.not_heard
        return levels

    def _from_columns(self, columns: Iterable[tuple[Any, Any]], count: int) -> np.ndarray:
        levels = np.zeros((count, len(self.aps)), np.float32)
        for name, values in columns:
            if (column := self.column(name)) is None:
                continue
            try:
                readings = np.asarray(values, float)
            except (TypeError, ValueError, OverflowError):
                readings = np.array([_parse(value, name, row) for row, value in enumerate(values)])
            np.maximum(levels[:, column], self._checked(readings[:, None], [name])[:, 0], out=levels[:, column])
        return levels

    def _from_array(self, scans: Any) -> np.ndarray:
        if isinstance(scans, np.ma.MaskedArray):
            scans = scans.astype(float).filled(np.nan)
        try:
            rss = np.asarray(scans)
            if rss.dtype.kind == "O" and rss.ndim:
                rss = rss.astype(float)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"scans must be rows of {len(self.aps)} numbers: {error}") from None
        if rss.dtype.kind not in "fiu" or not rss.ndim:
            given = f"an array of {rss.dtype}" if rss.ndim else f"a {type(scans).__name__}"
            raise TypeError(
                f"scans must be Scans, a DataFrame, dicts of readings or an array of numbers, not {given}; "
                "fasttc.read_scans reads a file"
            )
        if rss.ndim > 2 or rss.shape[-1] != len(self.aps):
            raise ValueError(
                f"an array of scans needs a column for each of the map's {len(self.aps)} access points, "
                f"but its shape is {rss.shape}; a dict or a DataFrame is matched by name"
            )
        return self._checked(rss.reshape(-1, len(self.aps)), self.aps)

    def _checked(self, rss: np.ndarray, names: Sequence[Any]) -> np.ndarray:
        marked = rss >= 0
        if marked.any():
            wrong = marked & (rss != MARKERS[0]) & (rss != MARKERS[1]) & (rss != MARKERS[2])
            if wrong.any():
                row, column = np.argwhere(wrong)[0]
                raise _not_dbm(rss[row, column].item(), names[column], row)
            rss = np.where(marked, np.nan, rss)
        return to_levels(rss, self.not_heard)


def _parse(value: Any, name: object, row: int) -> float:
    """A reading that may be missing, or written as text."""
    pandas = sys.modules.get("pandas")
    if value is None or (pandas and value is pandas.NA):
        return math.nan
    if isinstance(value, str) and value.strip().casefold() in ("", "na", "n/a"):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise _not_dbm(value, name, row) from None
