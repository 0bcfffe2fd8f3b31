"""How far scans lie from what is expected of them: the twin of `fasttc.kernels.screening`."""

import numpy as np

CLEAR = 6.0  # dB above the floor, from which an access point is not lost by chance
BLOCK = 1 << 18  # readings compared at once


def _against(levels: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """(3, n): the distance, the common shift and the share lost."""
    gap = levels - reference
    active = np.minimum(np.maximum(levels, reference) / CLEAR, 1).sum(1)
    both = (levels > 0) & (reference > CLEAR)
    clear = (reference - CLEAR).clip(0, 2 * CLEAR)
    return np.stack(
        [
            np.sqrt((gap * gap).sum(1) / (active + 1)),
            np.abs((gap * both).sum(1)) / (both.sum(1) + 1),
            (clear * (levels == 0)).sum(1) / (clear.sum(1) + 4 * CLEAR),
        ]
    )


def misfits(
    levels: np.ndarray, expected: np.ndarray, row: np.ndarray, others: np.ndarray, near: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (n, 5) with each scan's distance, shift, share lost, spike, and the column of that spike."""
    step = BLOCK // max(levels.shape[1] * near.shape[1], 1) + 1
    for start in range(0, len(levels), step):
        part = slice(start, start + step)
        scans, usual, around = levels[part], expected[row[part]], others[near[row[part]]]
        each = np.arange(len(scans))
        closest = around[each, np.square(around - scans[:, None]).sum(2).argmin(1)]
        out[part, :3] = np.minimum(_against(scans, usual), _against(scans, closest)).T
        above, below = scans - np.maximum(around.max(1), usual), np.minimum(around.min(1), usual) - scans
        beyond = np.maximum(above, below * (scans > 0)).clip(0)
        out[part, 3], out[part, 4] = beyond.max(1), beyond.argmax(1)
