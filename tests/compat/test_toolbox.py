import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fasttc
from fasttc.compat import lrtc_tnn, lrtcR_tnn, prox_tnn, trpca_tnn

SHAPE = (5, 4, 3)


@pytest.fixture
def problem(rng):
    return rng.normal(size=SHAPE), rng.random(SHAPE) < 0.7


def optimum(tensor, seen, loss=None, lam=0):
    """The least objective, by CVXPY on the block-circulant matrix."""
    span = range(tensor.shape[2])
    slices = [cp.Variable(tensor.shape[:2]) for _ in span]
    norm = cp.normNuc(cp.bmat([[slices[row - column] for column in span] for row in span])) / len(span)
    misfit = cp.hstack([tensor[:, :, k] - cp.multiply(seen[:, :, k], slices[k]) for k in span])
    penalty = {None: 0, "l1": cp.sum(cp.abs(misfit)), "l2": cp.sum_squares(misfit) / 2}[loss]
    return cp.Problem(cp.Minimize(norm + lam * penalty), [] if loss else [misfit == 0]).solve(cp.SCS, eps=1e-9)


def test_lrtc_reaches_the_optimum(problem):
    tensor, seen = problem
    found, obj, err, n_iter = lrtc_tnn(np.where(seen, tensor, np.nan), seen)
    assert obj == pytest.approx(optimum(tensor * seen, seen), rel=1e-6)
    assert obj == pytest.approx(fasttc.tnn(found))
    assert err == pytest.approx(np.linalg.norm((found - tensor)[seen]))
    assert err < 1e-6
    assert 1 < n_iter < 500


@pytest.mark.parametrize(("loss", "lam"), [("l1", 0.25), ("l2", 0.5)])
@pytest.mark.parametrize("zeroed", [True, False])
def test_lrtcr_reaches_the_optimum(problem, loss, lam, zeroed):
    tensor, seen = problem
    tensor = 7 * tensor * (seen | (not zeroed))
    found, misfit, obj, err, _ = lrtcR_tnn(tensor, seen, lam, {"loss": loss} if loss == "l2" else None)
    assert found.any()
    assert misfit[seen].any()
    assert obj == pytest.approx(optimum(tensor, seen, loss, lam), rel=1e-6)
    assert err == pytest.approx(np.linalg.norm(found * seen + misfit - tensor), abs=1e-13)
    assert err < 1e-5


def test_trpca_reaches_the_optimum(problem):
    tensor, _ = problem
    low_rank, sparse, obj, err, _ = trpca_tnn(tensor, 0.25)
    assert obj == pytest.approx(optimum(tensor, np.ones(SHAPE), "l1", 0.25), rel=1e-6)
    assert obj == pytest.approx(fasttc.tnn(low_rank) + 0.25 * np.abs(sparse).sum())
    assert_allclose(low_rank + sparse, tensor, atol=1e-6)
    assert err < 1e-6


def test_free_errors_take_everything(problem):
    tensor, seen = problem
    found, misfit, obj, _, _ = lrtcR_tnn(np.where(seen, tensor, np.nan), seen, 0)
    assert_allclose(misfit, tensor * seen, atol=1e-7)
    assert np.abs(found).max() < 1e-7 > obj


@pytest.mark.parametrize("shape", [(6, 5, 4), (5, 6, 3), (6, 5)])
@pytest.mark.parametrize("rho", [0, 1e-7, 3, 100])
def test_prox_reports_the_norm_and_rank_of_its_result(rng, shape, rho):
    tensor = rng.normal(size=shape)
    shrunk, norm, rank = prox_tnn(tensor, rho)
    assert shrunk.shape == shape
    assert_array_equal(np.atleast_3d(shrunk), fasttc.prox_tnn(np.atleast_3d(tensor), rho))
    assert norm == pytest.approx(fasttc.tnn(np.atleast_3d(shrunk)))
    assert rank == fasttc.tubal_rank(np.atleast_3d(shrunk))


@pytest.mark.parametrize("factor", [1e-150, 1e-8, 1e150])
def test_the_tolerance_is_relative(problem, factor):
    tensor, seen = problem
    plain, scaled = lrtc_tnn(tensor, seen), lrtc_tnn(tensor * factor, seen)
    assert_allclose(scaled[0] / factor, plain[0], atol=1e-6)
    assert scaled[1] / factor == pytest.approx(plain[1])
    assert 0 < scaled[2] / factor < 1e-6


def test_a_matrix_is_one_frontal_slice(rng):
    matrix, seen = np.outer(rng.normal(size=20), rng.normal(size=15)), rng.random((20, 15)) < 0.8
    found, obj, _, _ = lrtc_tnn(matrix, np.flatnonzero(seen))
    assert obj == pytest.approx(np.linalg.norm(found, "nuc"))
    assert_allclose(found, matrix, atol=1e-6)


def test_options(problem, capsys):
    usual = lrtc_tnn(*problem)
    assert_array_equal(lrtc_tnn(*problem, {"mu": 1e-6, "rho": 1.2, "max_mu": np.inf, "DEBUG": 0})[0], usual[0])
    assert lrtc_tnn(*problem, {"tol": 1e-3})[3] < usual[3]
    assert not capsys.readouterr().out
    with pytest.warns(fasttc.ConvergenceWarning):
        assert lrtc_tnn(*problem, {"max_iter": 12.0, "DEBUG": 1})[3] == 12
    assert [line.split(",")[0] for line in capsys.readouterr().out.splitlines()] == ["iter 1", "iter 10"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, o: lrtc_tnn(m, o, {"maxiter": 5}), "unknown key 'maxiter'; its keys are tol, max_iter"),
        (lambda m, o: trpca_tnn(m, 1, {"loss": "l2"}), "only lrtcR_tnn"),
        (lambda m, o: lrtcR_tnn(m, o, 1, {"loss": "l21"}), "'l1' or 'l2'"),
        (lambda m, o: lrtc_tnn(m, o, {"mu": -1}), r"opts\['mu'\] must be positive"),
        (lambda m, o: lrtc_tnn(m, o, 1e-8), "must be a dict"),
        (lambda m, o: lrtcR_tnn(m, o, None), "lam must be a number"),
        (lambda m, o: lrtc_tnn(np.where(o, np.nan, m), o), "M holds NaN"),
        (lambda m, o: trpca_tnn(np.where(o, np.inf, m), 1), "X holds infinity"),
        (lambda m, o: prox_tnn(m[0, 0], 1), "Y must have 3 dimensions"),
        (lambda m, o: prox_tnn(m, -1), "rho must not be negative"),
    ],
)
def test_bad_input_is_refused(problem, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(*problem)
