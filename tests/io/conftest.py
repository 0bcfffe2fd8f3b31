import numpy as np
import pytest

import fasttc


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write text or bytes to a file in the working folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="s.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def survey_of(save):
    return lambda content, **options: fasttc.read_survey(save(content), **options)


@pytest.fixture
def scans_of(save):
    return lambda content, **options: fasttc.read_scans(save(content), **options)


@pytest.fixture
def heard():
    """Each scan as a dict of the levels that it heard."""
    return lambda scans: [
        {ap: float(level) for ap, level in zip(scans.aps, row, strict=True) if not np.isnan(level)} for row in scans.rss
    ]


@pytest.fixture(scope="session")
def hall():
    """200 places (n, 2) and their whole dBm (n, 6), NaN below -85."""
    rng = np.random.default_rng(1)
    xy, aps = rng.uniform(0, 40, (200, 2)).round(2), rng.uniform(0, 40, (6, 2))
    rss = np.rint(-35 - 32 * np.log10(1 + np.linalg.norm(xy[:, None] - aps, axis=2)) + rng.normal(0, 2, (200, 6)))
    return xy, np.where(rss < -85, np.nan, rss)
