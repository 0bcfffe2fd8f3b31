"""Where scans were taken."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np


@dataclass(frozen=True, eq=False, kw_only=True)
class Positions:
    """A position for each of n scans, in their order. The truth lies within `radius` with probability `confidence`."""

    confidence: ClassVar[float] = 0.9

    xy: np.ndarray  # (n, 2) float64 metres, NaN where there is no position
    radius: np.ndarray  # (n,) float64 metres, NaN likewise
    floor: np.ndarray  # (n,) str, "" where the site has none or there is no position
    building: np.ndarray  # (n,) str, likewise
    reason: np.ndarray  # (n,) str: why there is no position, "" where there is one

    def __len__(self) -> int:
        return len(self.xy)
