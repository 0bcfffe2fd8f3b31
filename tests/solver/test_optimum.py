"""The solver finds the optimum of the stated problem."""

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

import fasttc
from tests import reference
from tests.reference import error

pytestmark = pytest.mark.filterwarnings("ignore::fasttc.UnobservedWarning", "error::fasttc.ConvergenceWarning")

SHAPES = [(6, 5, 4), (4, 7, 3), (5, 5, 1), (6, 3, 2), (1, 6, 5), (5, 1, 4)]
LAMS = {"tube": 0.6, "entry": 0.35, None: None}


def tiny(rng, shape, whole_tubes):
    mask = rng.random(shape[:2] if whole_tubes else shape) < 0.75
    mask.flat[0] = True
    return rng.standard_normal(shape) + 1, mask


@pytest.mark.parametrize("anomaly", LAMS)
@pytest.mark.parametrize("whole_tubes", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_reaches_the_optimum_of_cvxpy_and_of_the_papers_steps(rng, shape, whole_tubes, anomaly):
    tensor, mask = tiny(rng, shape, whole_tubes)
    problem, seen = (tensor, mask, anomaly, LAMS[anomaly]), reference.entry_mask(mask, shape)
    optimum = reference.cvxpy_optimum(*problem)
    papers = reference.objective(reference.five_step_admm(*problem, tol=1e-7)[0], *problem)
    assert papers == pytest.approx(optimum, rel=1e-5)
    for backend in "numba", "numpy":
        result = fasttc.complete(tensor, mask, anomaly=anomaly, lam=LAMS[anomaly], tol=1e-8, backend=backend)
        assert reference.objective(result.low_rank, *problem) == pytest.approx(optimum, rel=1e-6)
        np.testing.assert_allclose((result.low_rank + result.sparse)[seen], tensor[seen], atol=1e-6)
        assert not result.sparse[~seen].any()


@pytest.mark.parametrize("anomaly", LAMS)
@pytest.mark.parametrize("whole_tubes", [True, False])
@pytest.mark.parametrize("transform", ["fft", "dct", "matrix"])
def test_both_parts_equal_the_papers(rng, backend, precision, transform, whole_tubes, anomaly):
    tensor, mask = tiny(rng, (8, 9, 5), whole_tubes)
    bases = {"dct": scipy.fft.dct(np.eye(5), axis=0, norm="ortho"), "matrix": np.linalg.qr(rng.random((5, 5)))[0]}
    basis, lam = bases.get(transform), {"tube": 0.4, "entry": 0.2, None: None}[anomaly]
    low_rank, sparse = reference.five_step_admm(tensor, mask, anomaly, lam, basis, tol=1e-7)
    chosen = basis if transform == "matrix" else transform
    result = fasttc.complete(tensor, mask, anomaly=anomaly, lam=lam, tol=1e-8, transform=chosen, backend=backend)
    np.testing.assert_allclose(result.low_rank, low_rank, atol=3e-5)
    np.testing.assert_allclose(result.sparse, sparse, atol=3e-5)


@given(st.tuples(*[st.integers(1, 7)] * 3), st.booleans(), st.sampled_from(["tube", "entry"]), st.integers(0, 999))
def test_no_nearby_tensor_is_better(shape, whole_tubes, anomaly, seed):
    rng = np.random.default_rng(seed)
    tensor, mask = tiny(rng, shape, whole_tubes)
    result = fasttc.complete(tensor, mask, anomaly=anomaly, max_iter=5000)
    problem = tensor, mask, anomaly, result.lam
    others = [
        result.low_rank * 0.99,
        result.low_rank + 0.01 * result.sparse,
        *rng.normal(result.low_rank, 0.01, (3, *shape)),
    ]
    best = min(reference.objective(other, *problem) for other in others)
    assert reference.objective(result.low_rank, *problem) <= best * (1 + 1e-5)


@pytest.mark.parametrize("shape", [(40, 36, 6), (36, 60, 5), (70, 60, 1), (60, 50, 2)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_planted_tubes_are_recovered_and_flagged(rng, backend, precision, shape, dtype):
    truth, readings, mask, corrupted = reference.planted(rng, shape)
    result = fasttc.complete(readings.astype(dtype), mask, backend=backend)
    assert result.low_rank.dtype == result.sparse.dtype == dtype
    assert error(result.low_rank, truth) < 1e-5
    np.testing.assert_array_equal(result.flagged, corrupted)


@pytest.mark.parametrize("whole_tubes", [True, False])
def test_planted_entries_are_recovered_and_flagged(rng, backend, precision, whole_tubes):
    truth = reference.low_tubal_rank((44, 40, 8), 2, rng)
    mask = rng.random(truth.shape[: 3 - whole_tubes]) < 0.8
    spikes = 5 * (rng.random(truth.shape) < 0.02) * reference.entry_mask(mask, truth.shape)
    result = fasttc.complete(truth + spikes, mask, anomaly="entry", backend=backend)
    assert error(result.low_rank, truth) < 1e-5
    assert error(result.sparse, spikes) < 1e-5
    np.testing.assert_array_equal(result.flagged, spikes.any(axis=2))


def test_entry_anomalies_of_every_size_do_not_slow_the_solve(rng):
    truth = reference.low_tubal_rank((60, 60, 20), 4, rng)
    result = fasttc.complete(truth + rng.normal(0, 3, truth.shape) * (rng.random(truth.shape) < 0.1), anomaly="entry")
    assert error(result.low_rank, truth) < 1e-5
    assert result.n_iter < 100


def test_a_solve_in_float32_has_the_planted_tubal_rank(rng):
    _, readings, mask, _ = reference.planted(rng, (70, 70, 20), rank=3)
    assert fasttc.tubal_rank(fasttc.complete(readings, mask).low_rank) == 3


@pytest.mark.parametrize("anomaly", ["tube", None])
@pytest.mark.parametrize("background", [1e-3, 1e-12, 1e-60])
def test_signal_that_dwarfs_the_typical_value_is_completed(rng, precision, anomaly, background):
    truth = background * rng.random((60, 60, 4))
    truth[:20, :20] += [1, 2, 3, 5]
    mask = rng.random((60, 60)) < 0.8
    result = fasttc.complete(truth, mask, anomaly=anomaly)
    assert error(result.low_rank, truth) < max(1e-5, background)


def test_gross_anomalies_in_a_third_of_the_tubes_do_not_loosen_the_tolerance(rng, precision):
    truth, readings, mask, corrupted = reference.planted(rng, (70, 70, 6), rank=1, share=0.9, wrong=0.33, size=1e8)
    result = fasttc.complete(readings, mask)
    assert error(result.low_rank, truth) < 1e-5
    np.testing.assert_array_equal(result.flagged, corrupted)


def test_the_rounding_of_float32_data_is_not_flagged(rng):
    _, readings, mask, corrupted = reference.planted(rng)
    np.testing.assert_array_equal(fasttc.complete(readings.astype(np.float32), mask, tol=1e-10).flagged, corrupted)


@pytest.mark.parametrize("size", [0.01, 1e6, 1e30, 1e90])
def test_the_size_of_the_anomalies_does_not_matter(rng, precision, size):
    truth, readings, mask, corrupted = reference.planted(rng, size=size)
    result = fasttc.complete(readings, mask)
    assert error(result.low_rank, truth) < 1e-5
    np.testing.assert_array_equal(result.flagged, corrupted)


@pytest.mark.parametrize("whole_tubes", [True, False])
def test_long_tubes_are_recovered(rng, backend, whole_tubes):
    truth = reference.low_tubal_rank((20, 20, 320), 1, rng)
    result = fasttc.complete(truth, rng.random(truth.shape[: 3 - whole_tubes]) < 0.8, anomaly=None, backend=backend)
    assert error(result.low_rank, truth) < 1e-5


@pytest.mark.parametrize("weight", [0.7, 1, 1.5])
@pytest.mark.parametrize("wrong", [0, 0.05])
def test_noise_is_not_flagged(rng, weight, wrong):
    _, readings, mask, corrupted = reference.planted(rng, (50, 50, 10), wrong=wrong)
    readings += 0.1 * rng.standard_normal(readings.shape)
    result = fasttc.complete(readings, mask, lam=weight / np.sqrt(0.7 * 50), tol=1e-4)
    assert weight > 1 or result.sparse.any(axis=2)[mask & ~corrupted].mean() > 0.2
    np.testing.assert_array_equal(result.flagged, corrupted)


@pytest.mark.parametrize("wrong", [0, 0.01, 0.05])
def test_the_papers_first_figure(rng, wrong):
    """Values in [0, 100], 40% sampled: anomalies ruin plain completion, and leave the robust one exact."""
    truth = reference.low_tubal_rank((100, 100, 30), 3, rng)
    truth = (truth - truth.min()) * 100 / np.ptp(truth)
    mask = rng.random((100, 100)) < 0.4
    corrupted = mask & (rng.random(mask.shape) < wrong)
    readings = np.where(corrupted[:, :, None], rng.uniform(0, 100, truth.shape), truth)
    plain = fasttc.complete(readings, mask, anomaly=None, tol=1e-3 if wrong else 1e-6)
    assert error(plain.low_rank, truth) > 0.03 if wrong else error(plain.low_rank, truth) < 1e-5
    robust = fasttc.complete(readings, mask)
    assert error(robust.low_rank, truth) < 1e-5
    np.testing.assert_array_equal(robust.flagged, corrupted)


@pytest.mark.parametrize("seed", range(3))
def test_the_measured_office_from_a_tenth_of_its_cells(office, seed):
    rng = np.random.default_rng(seed)
    mask = rng.random(office.shape[:2]) < 0.1
    corrupted = mask & (rng.random(mask.shape) < 0.05)
    readings = np.where(corrupted[:, :, None], rng.uniform(-99, -30, office.shape), office)
    result = fasttc.complete(readings, mask, center=True)
    misses = (result.low_rank - office)[~mask]
    plain = (fasttc.complete(readings, mask, center=True, anomaly=None, tol=1e-4).low_rank - office)[~mask]
    assert (misses**2).sum() / (office[~mask] ** 2).sum() < 0.04
    assert np.sqrt(np.mean(misses**2)) < min(6.3, np.sqrt(np.mean(plain**2)))
    assert result.flagged[corrupted].all()
    assert result.flagged[mask & ~corrupted].mean() < 0.02
