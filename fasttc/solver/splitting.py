"""The solver's arrays, and the two halves of an iteration on them."""

from typing import NamedTuple

import numpy as np

from ..backend import load_kernels
from ..threads import Workers
from .observed import Observed
from .thresholding import Thresholder
from .transform import Transform

RELAXATION = 1.6
TASK = 2**17  # entries that a thread updates at a time
UNBOUNDED = 1e38  # as good as infinite, and still a float32


class Sizes(NamedTuple):
    """Norms after an update."""

    pinned: float  # of the residual where the data fixes the solution: ADMM's primal residual
    free: float  # of the rest of it: ADMM's dual residual, times the threshold
    dual: float  # of the dual variable, times the threshold
    fitted: float  # of the low-rank part where observed


class Splitting:
    """Douglas-Rachford on one `state`, which is the paper's X + B/ρ, as planes (n3, cells).

    Whole tubes and tube norms commute with the transform, so with them every array stays `spectral`. Otherwise they
    hold plain tubes, and `_spectrum` the transformed state. `anomaly` may also be "square": half the squared norm.
    """

    def __init__(
        self, observed: Observed, transform: Transform, anomaly: str | None, lam: float, workers: Workers, backend: str
    ) -> None:
        self.observed, self.transform, self._workers, self._backend = observed, transform, workers, backend
        self._anomaly, self._lam = anomaly, lam
        self._kernels = load_kernels("update", backend)
        self.spectral = observed.n3 == 1 and transform(np.ones((1, 1)))[0, 0] > 0
        self.spectral |= observed.whole_tubes and anomaly != "entry"
        cells = observed.rows * observed.columns
        count = -(-cells * observed.n3 // TASK)
        count += count % 2 if count > 1 else 0
        edges = sorted({cells * part // count // 16 * 16 for part in range(count)} | {cells})
        self._tasks = list(zip(edges[:-1], edges[1:], strict=True))

    def start(self, dtype: type, state: np.ndarray | None = None) -> None:
        """Make the arrays in this precision. `state` defaults to the data, with zeros in the gaps."""
        self.data = self.observed.planes(dtype, self.transform if self.spectral else None)
        self.low_rank = np.zeros_like(self.data)
        self.state = np.zeros_like(self.data) if state is None else state
        self._spectrum = self.state if self.spectral or state is None else self.transform(self.state)
        if not self.spectral and state is None:
            self._spectrum = np.zeros_like(self.data)
        self.thresholder = Thresholder(self._slabs(self.data), self.transform.slices, self._workers, self._backend)

    def double_precision(self) -> None:
        """Carry on in float64."""
        del self.data, self.low_rank, self._spectrum, self.thresholder
        self.state = self.state.astype(float)
        self.start(np.float64, self.state)
        self.thresholder.forget()

    def shrink_slices(self, threshold: float, tol: float, verify: bool) -> None:
        """low_rank = the proximal step of threshold · TNN at the state."""
        slabs = self._slabs(self._spectrum), self._slabs(self.low_rank)
        self.thresholder.apply(*slabs, threshold * self.transform.weights, tol, verify)

    def update(self, threshold: float, rescale: float, relaxation: float = RELAXATION) -> Sizes:
        """Pull the state towards the data, for a new `threshold` that is `rescale` times the last."""
        if not self.spectral:  # each buffer is free for the other's new content, cell by cell
            self.low_rank, self._spectrum = self._spectrum, self.low_rank

        def task(cells: tuple[int, int]) -> tuple[float, ...]:
            if not self.spectral:
                self.transform.apply(self._spectrum, self.low_rank, *cells, inverse=True)
            factors, bound = self._shrinkage(*cells, threshold, rescale)
            arrays = self.data, self.state, self.low_rank
            sums = self._kernels.update(*arrays, cells[0], factors, rescale, bound, relaxation)
            if not self.spectral:
                self.transform.apply(self.state, self._spectrum, *cells)
            return sums

        return Sizes(*(sum(terms) ** 0.5 for terms in zip(*self._workers.map(task, self._tasks), strict=True)))

    def sparse(self, cells: slice, threshold: float) -> np.ndarray:
        """The planes of the sparse part in some cells."""
        factors, bound = self._shrinkage(cells.start, cells.stop, threshold, 1.0)
        misfit = self.data[:, cells] - 2 * self.low_rank[:, cells] + self.state[:, cells]
        misfit -= (factors * misfit).clip(-bound, bound)
        misfit[np.isnan(misfit)] = 0
        return misfit

    def plain(self, planes: np.ndarray) -> np.ndarray:
        """Some of these arrays' cells as untransformed tubes."""
        return self.transform(planes, inverse=True) if self.spectral else planes

    def _shrinkage(self, start: int, stop: int, threshold: float, rescale: float) -> tuple[np.ndarray, float]:
        """The anomaly model as a factor for each tube and a bound on each entry."""
        weight = min(self._lam * threshold, UNBOUNDED)
        if self._anomaly == "tube":
            factors = self._kernels.tube_factors(self.data, self.state, self.low_rank, start, stop, rescale, weight)
        else:
            factors = np.full(stop - start, weight / (1 + weight) if self._anomaly == "square" else 1, self.data.dtype)
        return factors, weight if self._anomaly == "entry" else UNBOUNDED

    def _slabs(self, planes: np.ndarray) -> np.ndarray:
        return planes.reshape(len(planes), self.observed.rows, self.observed.columns)
