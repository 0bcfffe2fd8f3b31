from dataclasses import replace

import numpy as np
import pytest

import fasttc
from fasttc.device.export.search import fit_map
from fasttc.radiomap.simulate import sample_survey, simulate_campus
from tests.device.export import toolchain


@pytest.fixture(scope="session")
def need():
    def skip_without(*tools):
        if absent := toolchain.missing(*tools):
            pytest.skip(f"{' and '.join(absent)} not installed (ci/system-packages installs what these tests need)")

    return skip_without


@pytest.fixture(scope="session")
def far_away():
    """Turns simulated scans by 30 degrees and moves them to coordinates whose millimetres overflow 32 bits."""

    def move(scans):
        turned = scans.xy @ [1, 1j] * np.exp(1j * np.radians(30))
        return replace(scans, xy=np.c_[turned.real - 39_500_000, turned.imag + 4_864_900])

    return move


@pytest.fixture(scope="session")
def campus():
    return simulate_campus(2, 2, (20, 9), 3)


@pytest.fixture(scope="session")
def campus_map(campus, far_away):
    return fasttc.build_map(far_away(sample_survey(campus, 0.3, noise=2)), cell=1.0, threads=1)


@pytest.fixture(scope="session")
def exported(campus_map):
    return fit_map(campus_map, threads=1)
