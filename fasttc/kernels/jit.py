"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# What lets sums vectorise, without `nnan` and `ninf`: NaN marks missing data here.
FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: F) -> F:
    """Compile on first call, without the GIL, cached on disk where any folder is writable.

    Kernels are serial; `fasttc.threads.Workers` spreads them over the cores. Numba's own threading layers would
    kill a forked child (omp) or abort under concurrent Python threads (workqueue).
    """
    options = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder
        return numba.njit(**options)(function)
