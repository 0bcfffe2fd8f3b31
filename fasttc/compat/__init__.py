"""Other libraries' functions, with their signatures, on fasttc's solver."""

from .tensorly import robust_pca
from .toolbox import lrtc_tnn, lrtcR_tnn, prox_tnn, trpca_tnn

__all__ = ["lrtcR_tnn", "lrtc_tnn", "prox_tnn", "robust_pca", "trpca_tnn"]
