"""The area that a survey speaks for."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

BRIDGED = 1.5  # metres: gaps of twice this are covered, however densely the paths beside them were scanned


def gap_radius(surveyed: np.ndarray, cell: float) -> float:
    """In cells: a hole of this radius may be chance, and a larger one is a place where the surveyor did not go."""
    points = np.argwhere(surveyed)
    if len(points) < 2:
        return 1.0
    sample = points[:: len(points) // 5000 + 1]
    fourth = KDTree(points).query(sample, [min(5, len(points))])[0]
    return max(2 * float(np.median(fourth)), min(BRIDGED / cell, max(surveyed.shape)))


def covered_cells(surveyed: np.ndarray, cell: float) -> np.ndarray:
    """The surveyed cells with the gaps between them closed and a narrow margin around them."""
    radius = gap_radius(surveyed, cell)
    distance = ndimage.distance_transform_edt(~surveyed)
    if distance.max() <= radius:
        closed = np.ones_like(surveyed)
    else:
        closed = ndimage.distance_transform_edt(distance <= radius) > radius
    return closed | (distance <= max(radius / 4, 1.5))
