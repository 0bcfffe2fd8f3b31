import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fasttc.compat import lrtc_tnn, lrtcR_tnn
from fasttc.compat.omega import observed_entries

SHAPE = (5, 4, 3)
SEEN = np.random.default_rng(0).random(SHAPE) < 0.6
FLAT, FOUND = np.flatnonzero(SEEN), np.flatnonzero(SEEN.ravel("F")) + 1


@pytest.mark.parametrize(
    ("omega", "matlab"),
    [
        *((mask, matlab) for mask in (SEEN, SEEN.astype(np.uint8), SEEN * 1.0) for matlab in (False, True)),
        *((same, False) for same in (SEEN.ravel(), SEEN.ravel() * 1, np.nonzero(SEEN), np.nonzero(SEEN.ravel()))),
        *((same, False) for same in (FLAT, FLAT.tolist(), tuple(FLAT), FLAT[:, None], np.r_[FLAT[::-1], FLAT])),
        *((same, True) for same in (FOUND, FOUND * 1.0, FOUND[:, None].astype(np.uint8), FOUND[None] * 1.0)),
        (SEEN.reshape(-1, 1, order="F"), True),
        (tuple(part + 1.0 for part in np.nonzero(SEEN)), True),
    ],
)
def test_every_form_names_the_same_entries(omega, matlab):
    assert_array_equal(observed_entries(omega, SHAPE, matlab), SEEN)


@pytest.mark.parametrize("omega", [SEEN[:, :, 0], SEEN[:, :, :1] * 1, np.nonzero(SEEN[:, :, 0])])
def test_two_dimensions_name_tubes(omega):
    assert_array_equal(observed_entries(omega, SHAPE, False), SEEN[:, :, [0, 0, 0]])


def test_the_solvers_take_the_keyword(rng):
    tensor = rng.normal(size=SHAPE)
    assert_array_equal(lrtc_tnn(tensor, FOUND * 1.0, matlab=True)[0], lrtc_tnn(tensor, FLAT)[0])
    assert_array_equal(lrtcR_tnn(tensor, FOUND, 0.4, matlab=True)[0], lrtcR_tnn(tensor, FLAT, 0.4)[0])


@pytest.mark.parametrize(
    ("omega", "matlab"),
    [([1, 60], False), ([-1, 3], False), ([0, 3], True), ([61.0], True), ([np.inf], True), (([0], [4], [0]), False)],
)
def test_an_index_out_of_range_recalls_both_conventions(omega, matlab):
    with pytest.raises(ValueError, match=r"out of range.*0-based.*C order.*matlab=True.*1-based.*column-major"):
        observed_entries(omega, SHAPE, matlab)


@pytest.mark.parametrize(
    ("omega", "message"),
    [
        ([1.0, 2.0], "floats.*matlab=True"),
        ([1.5], "whole numbers"),
        ([np.nan], "whole numbers"),
        ([], "nothing is observed"),
        (SEEN & False, "nothing is observed"),
        (SEEN.T, "must have the shape of M"),
        (SEEN * 255, "neither a mask"),
        (np.argwhere(SEEN), "as a tuple"),
        (([0, 1], [0], [0]), "differ in length"),
        (([0],) * 4, "4 arrays"),
        (None, "real numbers"),
    ],
)
def test_other_faults_are_named(omega, message):
    with pytest.raises((ValueError, TypeError), match=message):
        observed_entries(omega, SHAPE, False)
