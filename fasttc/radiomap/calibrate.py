"""The locator's settings, chosen from the survey alone."""

import numpy as np

from .map import RadioMap


def calibrate(radio_map: RadioMap, *, threads: int | None = None, backend: str | None = None) -> dict[str, np.ndarray]:
    """What `RadioMap.calibration` holds. The locator has a default for every key that is absent."""
    return {}
