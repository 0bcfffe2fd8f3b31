"""How far scans lie from what is expected of them. Levels are float32 dB above the floor, 0 where not heard."""

import numpy as np

from ..numpy_kernels.screening import CLEAR
from .jit import kernel


@kernel
def _against(scan: np.ndarray, reference: np.ndarray) -> tuple[float, float, float]:
    """The distance, the common shift and the share lost."""
    squares = active = shift = both = lost = clear = 0.0
    for ap in range(len(scan)):
        level, usual = scan[ap], reference[ap]
        squares += (level - usual) ** 2
        active += min(max(level, usual) / CLEAR, 1.0)
        shared = (level > 0) & (usual > CLEAR)
        shift += (level - usual) * shared
        both += shared
        margin = min(max(usual - CLEAR, 0.0), 2 * CLEAR)
        lost += margin * (level == 0)
        clear += margin
    return np.sqrt(squares / (active + 1)), abs(shift) / (both + 1), lost / (clear + 4 * CLEAR)


@kernel
def misfits(
    levels: np.ndarray, expected: np.ndarray, row: np.ndarray, others: np.ndarray, near: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (n, 5) with each scan's distance, shift, share lost, spike, and the column of that spike.

    Scan s is compared with `expected[row[s]]` and with the closest of `others[near[row[s]]]`, and the kinder figure
    counts. A spike is how far one reading lies outside the range of them all.
    """
    n_aps = levels.shape[1]
    high, low = np.empty(n_aps, np.float32), np.empty(n_aps, np.float32)
    for s in range(len(levels)):
        scan, usual = levels[s], expected[row[s]]
        for ap in range(n_aps):
            high[ap] = low[ap] = usual[ap]
        closest, least = near[row[s], 0], np.inf
        for other in near[row[s]]:
            squares = 0.0
            for ap in range(n_aps):
                level = others[other, ap]
                squares += (scan[ap] - level) ** 2
                high[ap], low[ap] = max(high[ap], level), min(low[ap], level)
            if squares < least:
                closest, least = other, squares
        first, second = _against(scan, usual), _against(scan, others[closest])
        for measure in range(3):
            out[s, measure] = min(first[measure], second[measure])
        out[s, 3] = out[s, 4] = 0
        for ap in range(n_aps):
            beyond = max(scan[ap] - high[ap], (low[ap] - scan[ap]) * (scan[ap] > 0))
            if beyond > out[s, 3]:
                out[s, 3], out[s, 4] = beyond, ap
