"""Reading surveys and scans."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..radiomap.survey import Scans, Survey, label_text

_ROLES = {"x": "x|ecoord|longitude", "y": "y|ncoord|latitude", "floor": "floor(id)?", "building": "building(id)?"}


def _read(source: Any) -> dict[str, Any]:
    paths = source if isinstance(source, list | tuple) else [source]
    frames = [path if isinstance(path, pd.DataFrame) else pd.read_csv(path) for path in paths]
    table = pd.concat(frames)
    roles = {role: name for role, form in _ROLES.items() for name in table if re.fullmatch(form, name, re.I)}
    aps = tuple(name for name in table if re.match(r"w?ap|mac|rssi", name, re.I))
    rss = table[list(aps)].to_numpy(np.float32, copy=True)
    rss[rss == 100] = np.nan
    labels = {
        role: np.array([label_text(value) for value in table[roles[role]]] if role in roles else [""] * len(rss))
        for role in ("floor", "building")
    }
    names = [os.fspath(path) if isinstance(path, str | os.PathLike) else "" for path in paths]
    return {
        "aps": aps,
        "rss": rss,
        "xy": table[[roles["x"], roles["y"]]].to_numpy(float) if "x" in roles else None,
        "source": np.repeat(names, [len(frame) for frame in frames]),
        "line": np.concatenate([np.arange(len(frame)) + 2 for frame in frames]),
        "notes": (f"columns: {roles}",),
        **labels,
    }


def read_survey(source: Any, **options: Any) -> Survey:
    """A survey from a path, several paths or a DataFrame."""
    return Survey(**_read(source))


def read_scans(source: Any, *, aps: Sequence[str] | None = None, **options: Any) -> Scans:
    """Scans from a path, several paths or a DataFrame."""
    return Scans(**_read(source))
