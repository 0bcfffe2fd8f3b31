"""Telling anomalous tubes from noisy ones."""

import numpy as np

from .observed import Observed

SURPLUS = 1.1  # exactly fitted values for each degree of freedom, above which the data has no noise


def flag_tubes(
    observed: Observed,
    found: list[tuple[np.ndarray, np.ndarray]],
    spectra: list[tuple[int, np.ndarray]],
    tol: float,
    rms: float,
) -> np.ndarray:
    """Booleans (rows, columns). On noisy data the sparse part is slightly non-zero on a third of the sound tubes.

    `found` holds cells and their sparse tubes (n3, k); `spectra` holds, for each slice of the low-rank part, its number
    of planes and its non-zero singular values. The solve is accurate to `tol` times `rms`.
    """
    if not found:
        return np.zeros((observed.rows, observed.columns), bool)
    lengths = (observed.seen * observed.n3 if observed.whole_tubes else observed.seen.sum(axis=2)).ravel()
    sizes, fitted = np.zeros(len(lengths)), observed.count
    for cells, tubes in found:
        sizes[cells] = np.sqrt(np.einsum("ij,ij->j", tubes, tubes, dtype=float) / lengths[cells])
        fitted -= int(np.count_nonzero(np.abs(tubes) > tol * rms))
    cut = min(30 * tol, 0.3) * rms
    # Noise can't be fitted in more places than the low-rank part has degrees of freedom.
    freedom = sum(parts * len(kept) * (observed.rows + observed.columns - len(kept)) for parts, kept in spectra)
    if fitted <= SURPLUS * freedom:
        cut = max(cut, _noise_cut(observed, sizes[lengths > 0], spectra))
    return (sizes > cut).reshape(observed.rows, observed.columns)


def _noise_cut(observed: Observed, sizes: np.ndarray, spectra: list[tuple[int, np.ndarray]]) -> float:
    """Noise ends up in the sparse part of typical tubes, and in the low-rank part as many small singular values."""
    values = np.concatenate([kept / np.sqrt(parts * observed.rows) for parts, kept in spectra])
    absorbed = float(np.median(values)) if len(values) else 0.0
    low, typical = np.quantile(sizes, [0.25, 0.5])
    if low > 0:  # under a low weight nearly every tube is in the sparse part, and the singular values are signal
        absorbed = min(absorbed, typical) or typical
    return 2 * typical + (2 + 2 / np.sqrt(observed.n3)) * absorbed
