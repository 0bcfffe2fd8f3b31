"""The small rows of the published tables, and the example."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
TABLES = runpy.run_path(str(ROOT / "benchmarks" / "measure" / "published.py"))
SMALL_ROWS = [("completion", *row[:3]) for row in TABLES["COMPLETION"] if row[0] == 50]
SMALL_ROWS += [("robust PCA", *row[:3]) for row in TABLES["ROBUST_PCA"] if row[0] == 100]


@pytest.mark.parametrize(("problem", "n", "r", "share"), SMALL_ROWS)
def test_exact_recovery(problem, n, r, share):
    rank, error, _ = TABLES["recover"](problem, n, r, share)
    assert rank == r
    assert error <= 1e-5


@pytest.mark.parametrize("given", [False, True])
def test_the_example_repairs_an_image(given, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.add.outer(np.arange(60), np.arange(80)).astype(np.uint8) + 90).save("grey.png")
    monkeypatch.setattr("sys.argv", ["inpaint.py", *["grey.png"] * given])
    runpy.run_path(str(ROOT / "examples" / "inpaint.py"), run_name="__main__")
    damaged, repaired = map(float, re.findall(r"PSNR (\S+) dB", capsys.readouterr().out))
    assert damaged < 12 < 25 < repaired
    with Image.open("inpainted.png") as written:
        assert written.size == ((240, 60) if given else (960, 240))
