"""`gridbrace report`, and the files of a run folder."""

import csv
import json
import shutil

import openpyxl
import pytest

from cascade.simulator import Simulator
from tests.support.cases import ROOT
from tests.support.commands import run, run_json
from tests.support.reports import text_of


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A run whose study has since been deleted."""
    home = tmp_path_factory.mktemp("run")
    study = shutil.copytree(ROOT / "studies" / "three_bus", home / "study")
    finished = run("sweep", study / "study.toml", "--budgets", "0..2", "--workers", 1, "--out", home / "out")
    assert finished.out.endswith(f"Report: {home / 'out' / 'report.html'}\n")
    shutil.rmtree(study)
    return home / "out"


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def test_the_same_report_comes_back_without_the_grid_and_without_simulating(original, folder, monkeypatch):
    for method in ("run", "trace"):
        monkeypatch.delattr(Simulator, method)
    for name in ("report.html", "results.xlsx", "tables/budgets.csv", "evaluations.sqlite"):
        (folder / name).unlink()
    written = run_json("report", folder)
    assert written["report"] == str(folder / "report.html")
    assert written["warnings"] == []
    assert "results.xlsx" in written["files"]
    for name in set(written["files"]) - {"results.xlsx"}:  # a workbook holds the time
        assert (folder / name).read_bytes() == (original / name).read_bytes()


def test_tables_hold_the_json_to_the_last_digit(original):
    plans = json.loads((original / "results.json").read_text())["budgets"]
    rows = list(csv.DictReader((original / "tables" / "budgets.csv").read_text().splitlines()))
    assert [float(row["elns_mw"]) for row in rows] == [plan["elns_mw"] for plan in plans]
    assert [float(row["ufls_mw"]) for row in rows] == [plan["by_cause"]["ufls"] for plan in plans]
    assert rows[-1]["portfolio"] == ", ".join(plans[-1]["portfolio"])
    book = openpyxl.load_workbook(original / "results.xlsx")
    assert set(book.sheetnames) == {file.stem for file in (original / "tables").iterdir()}
    headings, *cells = book["budgets"].values
    assert [row[headings.index("cvar_mw")] for row in cells] == pytest.approx([plan["cvar_mw"] for plan in plans])


def test_a_workbook_with_the_users_notes_is_kept(folder):
    (folder / "results.xlsx").write_bytes(b"my notes")
    finished = run("report", folder)
    assert (finished.status, "results.xlsx" in finished.err) == (2, True)
    assert (folder / "results.xlsx").read_bytes() == b"my notes"


def test_an_edited_study_is_flagged(folder):
    study = folder / "study.toml"
    study.write_text(study.read_text().replace("overload_factor = 1.01", "overload_factor = 1.2"))
    finished = run("report", folder)
    assert finished.status == 0
    for text in (finished.err, text_of(folder / "report.html")):
        assert "study.toml: it was changed after the run" in text


@pytest.mark.parametrize("name", ["results.json", "details.json", "study.toml"])
@pytest.mark.parametrize("content", [None, "", "{}", "[1]", '{"command": "sw'])
def test_a_damaged_file_is_named(folder, name, content):
    (folder / name).unlink()
    if content is not None:
        (folder / name).write_text(content)
    finished = run("report", folder)
    assert (finished.status, name in finished.err) == (2, True)


def test_a_folder_without_a_run_is_refused_and_not_made(tmp_path):
    finished = run("report", tmp_path / "typo")
    assert (finished.status, "no finished run" in finished.err) == (2, True)
    assert list(tmp_path.iterdir()) == []
