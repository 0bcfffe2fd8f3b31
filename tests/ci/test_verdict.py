"""The judging of benchmark results, on made-up figures."""

import math
import re

import pytest

from ci.bench import verdict
from ci.bench.verdict import Measurement

NAME, OTHER = "solves.Threads.time_run('office', 1)", "solves.Threads.time_run('office', 12)"


def compared(base, new, unit="seconds"):
    """The problems and the calls, where each side gives its figures in turn and then stays at its last."""
    sides, calls = [list(base), list(new)], []

    def measure(side, only):
        calls.append((side, only))
        value = sides[side].pop(0) if len(sides[side]) > 1 else sides[side][0]
        run = {NAME: Measurement(value, unit), OTHER: Measurement(1.0, "seconds")}
        return {name: one for name, one in run.items() if re.search(only, name)}

    return verdict.compare(measure, "", 1.25)[2], calls


@pytest.mark.parametrize(
    ("unit", "before", "allowed", "worse"),
    [
        ("seconds", 1e-4, 1.2e-4, 1.3e-4),
        ("bytes", 1e8, 1.05e8, 1.2e8),
        ("bytes", 1e4, 1e5, 1e7),
        ("iterations", 30, 33, 40),
        ("relative error", 1e-10, 2e-10, 1e-9),
        ("dB", 3, 3.03, 3.1),
        ("metres", 1, 1.01, 1.05),
    ],
)
def test_each_unit_has_its_allowance(unit, before, allowed, worse):
    assert compared([before], [allowed], unit)[0] == []
    assert compared([worse], [before], unit)[0] == []
    (problem,) = compared([before], [worse], unit)[0]
    assert problem.startswith(f"{NAME} is worse")


def test_only_suspects_are_measured_again_and_the_sides_take_turns():
    _, calls = compared([1], [2])
    assert [side for side, _ in calls] == [0, 1, 1, 0, 0, 1, 1, 0]
    assert all(re.search(only, NAME) and not re.search(only, OTHER) for _, only in calls[2:])
    assert len(compared([1], [1])[1]) == 2


def test_noise_passes_and_hides_no_slowdown():
    assert compared([1], [3, 2, 1.5, 1.1])[0] == []
    assert "(2.00x)" in compared([1, 5], [2])[0][0]


@pytest.mark.parametrize("new", [[None], [2, None]])
def test_a_benchmark_that_breaks_fails(new):
    assert compared([1], new)[0] == [f"{NAME} failed"]


def test_a_benchmark_that_starts_to_skip_fails():
    assert compared([1], [math.nan])[0] == [f"{NAME} no longer runs"]


@pytest.mark.parametrize("base", [math.nan, None])
def test_a_new_or_mended_benchmark_passes(base):
    assert compared([base], [1])[0] == []


def test_a_ratio_is_not_judged_but_must_run():
    assert compared([10], [40], "ratio")[0] == compared([40], [10], "ratio")[0] == []
    assert compared([10], [None], "ratio")[0] == [f"{NAME} failed"]


@pytest.mark.parametrize("run", [{}, {NAME: Measurement(math.nan, "seconds")}, {NAME: Measurement(9, "ratio")}])
def test_comparing_nothing_fails(run):
    assert verdict.compare(lambda *_: dict(run), "", 1.25)[2] == ["nothing was compared"]


def test_a_single_run_fails_on_a_failure_or_on_nothing_but_not_on_time():
    slow, skipped, failed = (Measurement(value, "seconds") for value in (1e9, math.nan, None))
    assert verdict.faults({NAME: slow, OTHER: skipped}) == []
    assert verdict.faults({NAME: slow, OTHER: failed}) == [f"{OTHER} failed"]
    assert verdict.faults({NAME: skipped}) == verdict.faults({}) == ["no benchmark ran"]
