"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# What lets sums vectorise, without `nnan` and `ninf`: NaN marks missing data here.
FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first call, without the GIL, cached on disk where any folder is writable.

    Kernels are serial; `fasttc.threads.Workers` spreads them over the cores. Numba's own threading layers would
    kill a forked child (omp) or abort under concurrent Python threads (workqueue).
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder
        return numba.njit(**_OPTIONS)(function)


def helper(function: F) -> F:
    """A part of kernels, compiled into them once for each mix of argument types, with no wrapper for Python."""
    return register_jitable(fastmath=FAST_MATH, error_model="numpy", no_cfunc_wrapper=True)(function)
