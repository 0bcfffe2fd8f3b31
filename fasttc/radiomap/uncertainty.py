"""How far off a map may be in each cell: the smoother's variance, scaled to the errors on held-out points."""

import numpy as np
from scipy import ndimage

from .cells import Cells
from .smoother import Fit

REGION = 2.5  # point spacings to either side, over which errors are pooled
DOUBT = 6.0  # points' worth of evidence that a region is like the whole floor
GROWTH = 0.5  # the share of the variance that grows in step with the distance from the survey
MOST = 30.0  # dB


def expected_error(cells: Cells, sound: np.ndarray, squares: np.ndarray, fit: Fit, nugget: float) -> np.ndarray:
    """(n1, n2) float32 dB, from the (m,) mean squared errors on held-out points, of which the `sound` ones count."""
    model = fit.held_out_variance[sound] + nugget
    if len(model) == 1:
        model = np.ones(1)
    scale = squares[sound].sum() / model.sum()
    seen, expected = np.zeros((2, *cells.shape))
    seen.flat[cells.flat[sound]] = squares[sound]
    expected.flat[cells.flat[sound]] = model
    size = 2 * int(REGION * cells.spacing / np.sqrt(2)) + 1
    doubt = DOUBT * model.mean() / (2 * size**2)
    regional = (_pool(seen, size) + doubt * scale) / (_pool(expected, size) + doubt)
    # The smoother's variance grows with the logarithm of the distance; that of a signal, about linearly.
    beyond = (ndimage.distance_transform_edt(~cells.mask(sound)) / cells.spacing - 1).clip(0)
    variance = regional * (fit.variance.reshape(cells.shape) + nugget) * (1 + GROWTH * beyond)
    return np.sqrt(variance).clip(max=MOST).astype(np.float32)


def _pool(values: np.ndarray, size: int) -> np.ndarray:
    once = ndimage.uniform_filter(values, size, mode="constant")
    return ndimage.uniform_filter(once, size, mode="constant").clip(0)
