"""What the integer locator makes of scans. test_locator.py shows that the C does the same."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fasttc
from fasttc.device.export.search import fit_map
from fasttc.device.export.twin import Twin, to_readings
from fasttc.radiomap.simulate import sample_scans, sample_survey, simulate_office


def errors(export, scans):
    answers = np.array(list(map(Twin(export.device, export.costs).locate, to_readings(scans.rss))))
    return np.linalg.norm(answers[:, :2] / 1000 - scans.xy, axis=1), answers[:, 2]


@pytest.mark.parametrize("offset", [0, -8])
def test_a_turned_campus_far_from_the_origin_is_located_about_as_in_python(
    campus, campus_map, exported, far_away, offset
):
    scans = far_away(sample_scans(campus, 300, offset=offset))
    assert all(floor.grid.angle for floor in campus_map.floors)
    error, floor = errors(exported, scans)
    assert error.mean() < 1.15 * np.linalg.norm(campus_map.locate(scans).xy - scans.xy, axis=1).mean()
    labels = np.array([(own.building, own.floor) for own in exported.device.floors])[floor]
    assert (labels == np.c_[scans.building, scans.floor]).all(1).mean() > 0.97


@given(st.lists(st.tuples(st.integers(0, 14), st.integers(-128, 127)), max_size=30), st.randoms(use_true_random=False))
def test_order_weaker_repeats_and_strangers_change_nothing(exported, scan, random):
    twin = Twin(exported.device, exported.costs)
    longer = [*scan, *((ap, rssi - 3) for ap, rssi in scan if -120 < rssi < 0), (500, -40), (0, 0), (1, 127)]
    random.shuffle(longer)
    assert twin.locate(longer) == twin.locate(scan)


def test_answers_stay_in_an_l_shaped_corridor():
    office = simulate_office((30, 30), 5, cell=1.0, walls=False)
    corridor = np.zeros((30, 30), bool)
    corridor[:2] = corridor[:, :2] = True
    survey = sample_survey(office, 1.0)
    survey = survey.take(corridor[tuple(survey.xy.round().astype(int).T)])
    export = fit_map(fasttc.build_map(survey, walkable=corridor, threads=1), threads=1)
    vague = Twin(export.device, replace(export.costs, weights=(1, 1)))  # whose mean is near the middle of the hall
    answers = np.array(list(map(vague.locate, to_readings(sample_scans(office, 40).rss))))
    assert (answers[:, :2].min(1) < 1500 + 1000 * (export.device.floors[0].grid.cell - 1)).all()
    assert (answers[:, :2].max(1) > 3000).all()
