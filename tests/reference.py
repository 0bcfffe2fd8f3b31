"""The slow, obvious versions that the solver is tested against."""

import numpy as np


def forward(tensor, basis=None):
    """Slices (n3, n1, n2), scaled as the unnormalised FFT."""
    spectrum = np.fft.fft(tensor) if basis is None else tensor @ basis.T * np.sqrt(len(basis))
    return spectrum.transpose(2, 0, 1)


def backward(slices, basis=None):
    spectrum = slices.transpose(1, 2, 0)
    return np.fft.ifft(spectrum).real if basis is None else spectrum @ basis / np.sqrt(len(basis))


def shrink_matrix(matrix, threshold):
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return (left * np.maximum(values - threshold, 0)) @ right


def shrink_slices(tensor, threshold, basis=None):
    return backward(np.array([shrink_matrix(matrix, threshold) for matrix in forward(tensor, basis)]), basis)


def shrink_anomalies(misfit, bound, anomaly):
    if anomaly is None:
        return np.zeros_like(misfit)
    sizes = np.linalg.norm(misfit, axis=2, keepdims=True) if anomaly == "tube" else np.abs(misfit)
    return misfit * np.maximum(1 - bound / np.maximum(sizes, 1e-30), 0)


def entry_mask(mask, shape):
    return np.broadcast_to(mask if mask.ndim == 3 else mask[:, :, None], shape)


def objective(low_rank, tensor, mask, anomaly, lam, basis=None):
    """With the sparse part that satisfies the constraint."""
    tnn = np.linalg.svd(forward(low_rank, basis), compute_uv=False).sum() / tensor.shape[2]
    misfit = np.where(entry_mask(mask, tensor.shape), tensor - low_rank, 0)
    if anomaly is None:
        return tnn
    return tnn + lam * (np.linalg.norm(misfit, axis=2) if anomaly == "tube" else np.abs(misfit)).sum()


def five_step_admm(tensor, mask, anomaly, lam, basis=None, mu=1.0, rho=1.0, tol=1e-9):
    """The paper's Algorithm 1 with its three misprints corrected. Returns X and Y."""
    seen = entry_mask(mask, tensor.shape)
    data = np.where(seen, tensor, 0)
    y, z, a, b = (np.zeros(tensor.shape) for _ in range(4))
    for _ in range(50_000):
        before = z, y
        x = (rho * z - b + seen * (mu * (data - y) + a)) / (rho + mu * seen)
        z = shrink_slices(x + b / rho, 1 / rho, basis)
        y = shrink_anomalies(seen * (data - x + a / mu), (lam or 0) / mu, anomaly)
        a = a + mu * seen * (data - x - y)
        b = b + rho * (x - z)
        if max(map(np.linalg.norm, (x - z, seen * (data - x - y), z - before[0], y - before[1]))) < tol:
            return x, y
    raise AssertionError("the reference did not converge")


def cvxpy_optimum(tensor, mask, anomaly, lam):
    """The least objective, with TNN(X) = ‖bcirc(X)‖_* / n3."""
    import cvxpy

    n3, seen = tensor.shape[2], entry_mask(mask, tensor.shape)
    slices = [cvxpy.Variable(tensor.shape[:2]) for _ in range(n3)]
    circulant = cvxpy.bmat([[slices[(row - column) % n3] for column in range(n3)] for row in range(n3)])
    misfits = [cvxpy.multiply(seen[:, :, k], np.nan_to_num(tensor[:, :, k]) - slices[k]) for k in range(n3)]
    misfit = cvxpy.vstack([cvxpy.vec(plane, order="C") for plane in misfits])
    cost = cvxpy.normNuc(circulant) / n3
    if anomaly:
        cost += lam * cvxpy.sum(cvxpy.norm(misfit, axis=0) if anomaly == "tube" else cvxpy.abs(misfit))
    return cvxpy.Problem(cvxpy.Minimize(cost), [] if anomaly else [misfit == 0]).solve(solver="CLARABEL")


def low_tubal_rank(shape, rank, rng, strengths=1.0, basis=None):
    """The t-product of Gaussian factors, with unit variance. `strengths` weighs the `rank` terms."""
    n1, n2, n3 = shape
    left = forward(rng.standard_normal((n1, rank, n3)), basis) * strengths
    tensor = backward(left @ forward(rng.standard_normal((rank, n2, n3)), basis), basis)
    return tensor / tensor.std()


def planted(rng, shape=(40, 36, 6), rank=2, share=0.7, wrong=0.05, size=3.0):
    """The truth, readings with NaN where unobserved, the tube mask, and the corrupted tubes."""
    truth = low_tubal_rank(shape, rank, rng)
    mask = rng.random(shape[:2]) < share
    corrupted = mask & (rng.random(shape[:2]) < wrong)
    readings = truth + size * corrupted[:, :, None] * rng.standard_normal(shape)
    return truth, np.where(mask[:, :, None], readings, np.nan), mask, corrupted


def error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)
