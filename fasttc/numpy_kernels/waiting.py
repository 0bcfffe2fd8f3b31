"""The NumPy twin of `kernels.waiting`."""

import numpy as np


def spin_until(counter: np.ndarray, value: int) -> None:
    """Return at once: Python can't spin without the GIL, so the caller goes on to sleep."""
