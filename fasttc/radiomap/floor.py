"""The map of one floor, from its scans."""

import numpy as np
import scipy.sparse as sp
from scipy import ndimage
from scipy.sparse.linalg import splu

from .coverage import covered_cells
from .layout import check_cell, check_walkable, lay_grid
from .map import FloorMap
from .survey import Survey

METHODS = ("smooth", "tcwa", "stc")


def floor_level(survey: Survey) -> float:
    """The dBm that stands for "not heard": the survey's own marker, or just under its weakest readings."""
    if survey.not_heard is not None:
        return float(survey.not_heard)
    heard = survey.rss[np.isfinite(survey.rss)]
    return float(np.floor(np.quantile(heard, 0.001)) - 1) if heard.size else -100.0


def build_floor(
    survey: Survey,
    *,
    not_heard: float,
    method: str = "smooth",
    cell: float | None = None,
    walkable: np.ndarray | None = None,
    threads: int | None = None,
    backend: str | None = None,
) -> tuple[FloorMap, np.ndarray]:
    """One floor's map, and for each scan the reason why it was left out ("" for a sound one)."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    walkable = check_walkable(walkable)
    grid, cells = lay_grid(survey, check_cell(cell), walkable)
    n1, n2 = grid.shape
    kept = np.flatnonzero(cells >= 0)
    binning = sp.csr_array((np.ones(len(kept)), (cells[kept], kept)), shape=(n1 * n2, len(survey)))
    counts = binning.sum(1)
    means = binning @ np.fmax(survey.rss, not_heard) / counts.clip(1)[:, None]
    weight = 3 * counts / (counts + 2)
    steps = [sp.eye(n - 1, n, 1) - sp.eye(n - 1, n) for n in (n1, n2)]
    system = sp.kronsum(steps[1].T @ steps[1], steps[0].T @ steps[0]) + sp.diags(weight)
    rss = splu(system.tocsc()).solve(weight[:, None] * means)
    misfit = float(np.sqrt(np.mean((rss - means)[counts > 0] ** 2)))
    surveyed = (counts > 0).reshape(n1, n2)
    floor = FloorMap(
        building=str(survey.building[0]),
        floor=str(survey.floor[0]),
        grid=grid,
        aps=survey.aps,
        rss=rss.reshape(n1, n2, -1).clip(not_heard).astype(np.float32),
        covered=covered_cells(surveyed, grid.cell) if walkable is None else walkable,
        surveyed=surveyed,
        flagged=np.zeros((n1, n2), bool),
        walls=np.zeros((2, n1, n2), np.float32),
        uncertainty=(misfit * np.sqrt(1 + np.log1p(ndimage.distance_transform_edt(~surveyed)))).astype(np.float32),
        cv_error=float("nan"),
    )
    return floor, np.where(cells < 0, "far from the rest of the survey", "")
