"""Solves, builds and locates on the backend that the command line names, if any. For machines without pytest too."""

import sys

import numpy as np

import fasttc
from fasttc.radiomap.simulate import sample_scans, sample_survey, simulate_office

backend = sys.argv[1] if len(sys.argv) > 1 else None
rng = np.random.default_rng(0)
for n3 in 6, 600:  # a matrix product transforms short tubes, and an FFT long ones
    truth = np.einsum("i,j,k->ijk", *(rng.random(n) + 1 for n in (12, 10, n3))).astype(np.float32)
    found = fasttc.complete(truth, rng.random(truth.shape) < 0.8, anomaly=None, tol=1e-4, backend=backend)
    assert found.low_rank.dtype == np.float32
    assert np.abs(found.low_rank / truth - 1).mean() < 0.02

office = simulate_office((24, 12), 8, cell=1.0)
scans = sample_scans(office, 50, noise=2)
for method in "smooth", "tcwa":
    site = fasttc.build_map(sample_survey(office, 0.4), method=method, backend=backend)
    for locator in "auto", "wknn":
        at = site.locate(scans, method=locator, backend=backend)
        error = np.linalg.norm(at.xy - scans.xy, axis=1).mean()
        print(f"{method} map, {locator}: mean error {error:.2f} m")
        assert error < 3
        assert (at.radius > 0).all()
