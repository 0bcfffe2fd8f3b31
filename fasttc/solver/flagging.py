"""Telling anomalous tubes from noisy ones."""

import numpy as np

from .splitting import Splitting


def flag_tubes(sparse: np.ndarray, split: Splitting, threshold: float, tol: float) -> np.ndarray:
    """(n1, n2) booleans."""
    sizes = np.linalg.norm(sparse / split.observed.scale, axis=2)
    return sizes > 0.5 * split.observed.rms * split.observed.n3**0.5
