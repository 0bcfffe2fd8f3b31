"""Waiting for another thread without the GIL and without sleeping."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .jit import kernel

PATIENCE = 250_000  # reads: some tenths of a millisecond
GRACE = 8_000  # and some microseconds


@intrinsic
def _read(_: Any, counter: Any) -> Any:
    """`counter[0]`, read anew each time."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load_atomic(context.make_array(counter)(context, builder, args[0]).data, "acquire", 8)

    return types.int64(counter), generate


@kernel
def spin_until(counter: np.ndarray, value: int) -> None:
    """Return when `counter[0]` reaches `value`, or after a short while."""
    if _read(counter) >= value:
        return
    for _ in range(PATIENCE):
        if _read(counter) >= value:
            break
    for _ in range(GRACE):  # whoever counted holds the GIL, and asking for it now would mean sleeping after all
        _read(counter)
