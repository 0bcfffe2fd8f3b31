"""Whether a run is sound, and whether it is worse than another."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

TIME_FACTOR = 1.25
ROUNDS = 4  # in each of which a benchmark must be worse, for it to count

# For each unit, the factor by which a figure may rise and an amount on top of that. Ratios are not judged: their own
# side is a time that is, and the other side adds only noise.
ALLOWANCES = {
    "bytes": (1.1, 2**20),
    "iterations": (1.1, 2),
    "relative error": (3, 1e-14),
    "dB": (1.02, 0),
    "metres": (1.02, 0),
}


class Measurement(NamedTuple):
    value: float | None  # None if the benchmark failed, NaN if it was skipped
    unit: str

    @property
    def measured(self) -> bool:
        return self.value is not None and not math.isnan(self.value)


Run = dict[str, Measurement]


def failures(run: Run) -> list[str]:
    return [f"{name} failed" for name, measurement in run.items() if measurement.value is None]


def faults(run: Run) -> list[str]:
    """Why a single run does not pass. No figure is judged."""
    return failures(run) or ([] if any(one.measured for one in run.values()) else ["no benchmark ran"])


def comparable(base: Run, new: Run) -> list[str]:
    """The benchmarks that have a figure in both."""
    return [name for name, before in base.items() if before.measured and name in new and new[name].measured]


def judged(base: Run, new: Run) -> list[str]:
    """Those of them that can count as a regression."""
    return [name for name in comparable(base, new) if base[name].unit != "ratio"]


def regressions(base: Run, new: Run, time_factor: float) -> list[str]:
    """The benchmarks that rose by more than their unit allows."""

    def limit(before: Measurement) -> float:
        factor, amount = (time_factor, 0) if before.unit == "seconds" else ALLOWANCES[before.unit]
        return before.value * factor + amount

    return [name for name in judged(base, new) if new[name].value > limit(base[name])]


def compare(measure: Callable[[int, str], Run], only: str, time_factor: float) -> tuple[Run, Run, list[str]]:
    """The best figures of the base and of the new side, and why the new one does not pass.

    `measure(side, pattern)` runs side 0 or 1. What looks worse is measured again, the sides taking turns to go first.
    """
    base, new = runs = measure(0, only), measure(1, only)
    for turn in range(1, ROUNDS):
        if suspects := regressions(base, new, time_factor):
            for side in turn % 2, 1 - turn % 2:
                for name, again in measure(side, f"^({'|'.join(map(re.escape, suspects))})$").items():
                    if not again.measured or again.value < runs[side][name].value:
                        runs[side][name] = again

    problems = [f"{name} is worse: {change(base[name], new[name])}" for name in regressions(base, new, time_factor)]
    lost = {name for name, before in base.items() if before.measured} - set(comparable(base, new))
    broken = {name for name, after in new.items() if after.value is None}
    problems += failures(new) + [f"{name} no longer runs" for name in sorted(lost - broken)]
    return base, new, problems or ([] if judged(base, new) else ["nothing was compared"])


def change(before: Measurement, after: Measurement) -> str:
    ratio = f" ({after.value / before.value:.2f}x)" if before.value else ""
    return f"{before.value:.3g} -> {after.value:.3g} {before.unit}{ratio}"
