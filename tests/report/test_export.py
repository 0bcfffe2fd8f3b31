"""The table, the PNG files, and the command that writes them."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import fasttc
from fasttc.cli import main
from fasttc.report import export, write_figures, write_table


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def in_folder(site, plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fasttc.save_map(site, "site.npz")
    (tmp_path / "plan.png").write_bytes(plan.path.read_bytes())
    return tmp_path


def test_the_table_has_a_row_for_each_covered_cell_and_access_point(site, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "CHUNK_ROWS", 100)
    write_table(site, tmp_path / "map.csv")
    rows = read(tmp_path / "map.csv")
    assert list(rows[0]) == ["building", "floor", "x", "y", "ap", "rss", "uncertainty", "surveyed", "flagged"]
    assert len(rows) == 216 * (7 + 8)
    upper = site.floors[1]
    numbers = ("x", "y", "rss", "uncertainty", "surveyed", "flagged")
    table = np.array([[row[name] for name in numbers] for row in rows[216 * 7 :]], float).reshape(216, 8, 6)
    cells = np.argwhere(upper.covered)
    np.testing.assert_allclose(table[:, 3, :2], upper.grid.to_xy(cells), rtol=0, atol=1e-3)
    np.testing.assert_allclose(table[:, :, 2], upper.rss[upper.covered], atol=0.01)
    for column, values in enumerate((upper.uncertainty, upper.surveyed, upper.flagged), 3):
        np.testing.assert_allclose(table[:, 5, column], values[upper.covered], atol=0.01)
    assert [row["ap"] for row in rows[:4]] == [*site.aps[:2], "'=1+1", site.aps[3]]
    assert (rows[0]["floor"], rows[-1]["floor"]) == ("-1", upper.floor)


def test_a_floors_name_stays_text_and_absent_labels_get_no_column(site, tmp_path):
    for label, start in (("@SUM(A1)", "floor,x,y,ap"), ("", "x,y,ap")):
        write_table(replace(site, floors=(replace(site.floors[0], building="", floor=label),)), tmp_path / "map.csv")
        assert (tmp_path / "map.csv").read_text("utf-8").startswith(start)
        assert read(tmp_path / "map.csv")[0].get("floor") == (f"'{label}" if label else None)


def test_names_cannot_leave_the_folder_or_overwrite_each_other(site, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "save_png", lambda _, path: path.touch())
    paths = write_figures(site, tmp_path / "new" / "figures")
    assert len({path.name.casefold() for path in paths}) == len(paths) == 1 + 2 * 4 + 7 + 8
    assert sorted(paths) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert all(re.fullmatch(r"\w[\w-]{1,120}\.png", path.name) for path in paths)
    monkeypatch.setattr(export, "HEAT_MAPS", 2)
    assert [path.name for path in write_figures(site, tmp_path) if "signal" in path.name] == [
        "1-building-a-floor-1-signal-1-hall.png",
        "2-building-a-floor-b-1-b-x-signal-8-upstairs-only.png",
    ]


def test_the_command_writes_all_three(in_folder, capsys):
    plan = ["--floor-plan", "-1=plan.png", "--floor-plan-extent", "-5,15,-3,9,10"]
    outputs = ["-o", "report.html", "--csv", "map.csv", "--png", "figures"]
    assert main(["report", "site.npz", *outputs, "--ap", "UPSTAIRS*", "--dead-below", "-70", *plan]) == 0
    assert "Wrote 10 figures in figures." in capsys.readouterr().out
    assert all(Image.open(path).width > 800 for path in (in_folder / "figures").iterdir())
    assert {row["ap"] for row in read("map.csv")} == {"upstairs only"}
    page = (in_folder / "report.html").read_text("utf-8")
    assert ("<title>Radio map of site<" in page, page.count('"picture":0'), '"deadBelow":-70,' in page) == (1, 1, 1)


def test_the_table_reads_back_as_a_survey_and_never_replaces_one(site, in_folder, capsys):
    assert main(["report", "site.npz", "--csv", "map.csv", "--ap", "hall"]) == 0
    survey, floor = fasttc.read_survey("map.csv"), site.floors[0]
    np.testing.assert_allclose(survey.rss[survey.floor == "-1", 0], floor.rss[floor.covered][:, 0], atol=0.01)
    fasttc.save_map(replace(site, survey=replace(site.survey, source=np.full(9, "map.csv"))), "site.npz")
    assert main(["report", "site.npz", "--csv", "map.csv"]) == 1
    assert "also an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "say what to write"),
        ("-o site.npz", "also an input"),
        ("-o map.png", "see also --png"),
        ("-o no/report.html", "does not exist"),
        ("--csv map.xlsx", "plain CSV"),
        ("-o same --csv same", "name of their own"),
        ("-o r.html --png map.png", "name a folder"),
        ("-o r.html --ap hall", "--ap chooses for"),
        ("-o r.html --csv map.csv --ap attic", "no access point 'attic'"),
        ("-o r.html --dead-below 80", "whole dBm"),
        ("-o r.html --floor-plan missing.png", "missing.png"),
        ("-o r.html --floor-plan 7=plan.png", "not a floor of this site"),
        ("-o r.html --floor-plan -1=plan.png --floor-plan A/-1=plan.png", "twice for building A, floor -1"),
        ("-o r.html --floor-plan-scale 0.1", "no --floor-plan"),
        ("-o r.html --floor-plan plan.png --floor-plan-extent 0,1,2", "LEFT,RIGHT,BOTTOM,TOP"),
        ("-o r.html --floor-plan plan.png --floor-plan-scale 0.1", "lies beside the map"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(in_folder, capsys, options, cause):
    assert main(["report", "site.npz", *options.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert sorted(path.name for path in in_folder.iterdir()) == ["plan.png", "site.npz"]
