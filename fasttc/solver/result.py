"""What a solve returns, and how it warns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class ConvergenceWarning(UserWarning):
    """A solve reached `max_iter` before `tol`."""


class UnobservedWarning(UserWarning):
    """A row or column has no observation, so the model can't recover it."""


class Resume(NamedTuple):
    """What a warm start needs besides the low-rank part."""

    dual: np.ndarray  # (n3, cells)
    basis: str | np.ndarray | None  # the transform that `dual` is in, if any
    subspaces: tuple[np.ndarray, np.ndarray]  # the thresholder's
    threshold: float  # in the caller's units


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion:
    """The result of `complete`."""

    low_rank: np.ndarray = field(repr=False)  # (n1, n2, n3): the paper's X
    sparse: np.ndarray = field(repr=False)  # (n1, n2, n3): the paper's Y, zero where unobserved
    flagged: np.ndarray = field(repr=False)  # (n1, n2) booleans: tubes that are anomalous, not merely noisy
    converged: bool
    n_iter: int
    lam: float | None  # the weight that was used; None without an anomaly model
    residuals: np.ndarray = field(repr=False)  # (n_iter,): what is compared with `tol`, after each iteration
    _resume: Resume | None = field(default=None, repr=False)
