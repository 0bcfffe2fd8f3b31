import multiprocessing
import pickle
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fasttc
from fasttc.radiomap import build
from fasttc.radiomap.simulate import corrupt_survey, sample_scans, sample_survey, simulate_campus, simulate_office

PLACES = [("1", "0"), ("1", "1"), ("2", "0"), ("2", "1")]


@pytest.fixture(scope="module")
def campus():
    return simulate_campus(2, 2, (24, 12), 6)


@pytest.fixture(scope="module")
def survey(campus):
    """Shuffled, with the floors' own access points silent in the other building."""
    whole = sample_survey(campus, 0.3)
    whole.rss[whole.building == "1", 12:] = whole.rss[whole.building == "2", :12] = np.nan
    return whole.take(np.random.default_rng(0).permutation(len(whole)))


@pytest.fixture(scope="module")
def radio_map(survey):
    return fasttc.build_map(survey)


def places(radio_map):
    return [(floor.building, floor.floor) for floor in radio_map.floors]


def deafen(survey, place):
    there = (survey.building == place[0]) & (survey.floor == place[1])
    return replace(survey, rss=np.where(there[:, None], np.float32(np.nan), survey.rss))


def test_each_floor_gets_a_map_of_the_access_points_heard_there(campus, survey, radio_map):
    assert places(radio_map) == PLACES
    assert [floor.aps for floor in radio_map.floors] == [survey.aps[:12]] * 2 + [survey.aps[12:]] * 2
    scans = sample_scans(campus, 100)
    found = radio_map.locate(scans)
    assert ((found.floor == scans.floor) & (found.building == scans.building)).mean() > 0.95


@pytest.mark.parametrize("method", ["smooth", "tcwa", "stc"])
def test_a_site_of_one_floor_keeps_its_grid_and_every_access_point(method, backend):
    office = simulate_office((20, 14), 5, cell=1.0)
    survey = sample_survey(office, 0.5)
    survey.rss[:, 2] = np.nan
    radio_map = fasttc.build_map(survey, method=method, backend=backend)
    assert (radio_map.rss.shape, radio_map.method) == (office.rss.shape, method)
    np.testing.assert_allclose(radio_map.rss[:, :, 2], -110, atol=1)
    assert np.delete(radio_map.rss - office.rss, 2, axis=2).std() < 4


def test_anomalies_stay_with_their_scans(survey):
    spoiled, planted = corrupt_survey(survey, 0.02, kinds=["noise"])
    found = fasttc.build_map(spoiled).anomalies != ""
    assert found[planted != ""].all()
    assert found[planted == ""].mean() < 0.05


def test_floors_come_in_natural_order():
    names = ["-2", "-1", "0", "1.5", "2", "10", "B1", "l2", "L10"]
    survey = fasttc.Survey.from_arrays(
        np.zeros((18, 2)), np.full((18, 1), -50), floor=names[::-1] * 2, building=["10"] * 9 + ["9"] * 9
    )
    assert list(build.floor_rows(survey)) == [(building, name) for building in ("9", "10") for name in names]


def test_walkable_masks_go_to_their_floors(survey):
    one = survey.take(survey.building == "1")
    mask = np.ones((24, 12), bool)
    mask[:, :2] = False
    for key in (1, "1", ("1", "1"), (1, 1)):
        lower, upper = fasttc.build_map(one, cell=1.0, walkable={key: mask}).floors
        np.testing.assert_array_equal(upper.covered, mask)
        assert lower.covered.sum() > mask.sum()


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"method": "kriging"}, ValueError, "method must be"),
        ({"cell": -1}, ValueError, "cell must be"),
        ({"cell": "1"}, TypeError, "cell must be"),
        ({"threads": 0}, ValueError, "threads must be"),
        ({"backend": "gpu"}, ValueError, "backend must be"),
        ({"executor": "tcp://127.0.0.1:8786"}, TypeError, "executor must be"),
        ({"walkable": np.ones((2, 2))}, ValueError, "4 floors"),
        ({"walkable": {"0": np.ones((2, 2))}}, ValueError, "several buildings"),
        ({"walkable": {"7": np.ones((2, 2))}}, ValueError, "not a floor of this site"),
        ({"walkable": {(1, 0): np.ones((2, 2)), ("1", "0"): np.ones((2, 2))}}, ValueError, "building 1, floor 0 twice"),
    ],
)
def test_bad_options_are_refused_before_any_floor_is_built(survey, options, error, cause):
    with pytest.raises(error, match=cause) as caught:
        fasttc.build_map(survey, **options)
    assert not isinstance(caught.value, fasttc.BuildError)


def test_what_is_no_survey_is_refused(survey):
    with pytest.raises(TypeError, match="read_survey"):
        fasttc.build_map("survey.csv")
    with pytest.raises(ValueError, match="no scans"):
        fasttc.build_map(survey.take([]))
    with pytest.raises(ValueError, match="hears an access point"):
        fasttc.build_map(fasttc.Survey.from_arrays(np.eye(2), np.full((2, 3), np.nan)))


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))]
)
def test_an_executor_gives_the_same_map_and_stays_open(survey, radio_map, pool, tmp_path):
    with pool() as executor:
        fasttc.save_map(fasttc.build_map(survey, executor=executor), tmp_path / "spread.npz")
        assert executor.submit(abs, -1).result() == 1
    fasttc.save_map(radio_map, tmp_path / "alone.npz")
    assert (tmp_path / "spread.npz").read_bytes() == (tmp_path / "alone.npz").read_bytes()


def test_a_failed_floor_is_named_and_the_others_are_kept(survey, radio_map):
    with pytest.raises(
        fasttc.BuildError, match=r"1 of 4 floors .* building 1, floor 1: none of the floor.s 86"
    ) as caught:
        fasttc.build_map(deafen(survey, ("1", "1")))
    error = pickle.loads(pickle.dumps(caught.value))
    assert list(error.failures) == [("1", "1")]
    assert places(error.finished) == [PLACES[0], *PLACES[2:]]
    assert len(error.finished.survey) == len(error.finished.anomalies) == 3 * 86
    np.testing.assert_array_equal(error.finished.floors[-1].rss, radio_map.floors[-1].rss)
    assert (error.finished.locate(error.finished.survey).building == error.finished.survey.building).all()


def test_a_pool_that_breaks_keeps_what_it_finished(survey):
    def submit(task):
        executor.shutdown() if submitted else submitted.append(task)
        return executor.submit(task)

    executor, submitted = ThreadPoolExecutor(1), []
    with pytest.raises(fasttc.BuildError, match=r"3 of 4 floors.*RuntimeError") as caught:
        fasttc.build_map(survey, executor=SimpleNamespace(submit=submit))
    assert len(caught.value.finished.floors) == 1


def test_ctrl_c_cancels_the_floors_that_wait(survey):
    futures = [Future() for _ in PLACES]
    futures[0].set_exception(KeyboardInterrupt())
    queue = iter(futures)
    with pytest.raises(KeyboardInterrupt):
        fasttc.build_map(survey, executor=SimpleNamespace(submit=lambda _: next(queue)))
    assert all(future.cancelled() for future in futures[1:])


def test_a_worker_of_another_release_refuses(survey):
    with pytest.raises(ValueError, match="install one release on both"):
        build._build_floor(survey, "0.0.0")
