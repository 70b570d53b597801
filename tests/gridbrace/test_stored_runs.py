"""Study files and run folders of format 1, as release 0.1.0 wrote them. Every later version must open them."""

import json
import shutil

import pytest

from tests.support.cases import DATA
from tests.support.commands import run, run_json
from tests.support.reports import text_of

STORED = DATA / "run_format_1"


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "moved"))
    return tmp_path / "moved"


@pytest.mark.parametrize("name", sorted(file.parent.name for file in STORED.glob("*/run.json")))
def test_each_commands_folder_gives_its_report_and_tables_and_its_study_opens(home, name):
    written = run_json("report", name)
    assert written["warnings"] == []
    assert set(written["files"]) >= {
        file for file in json.loads((home / name / "run.json").read_text())["files"] if file.startswith("tables/")
    }
    assert "The answer" in text_of(home / name / "report.html")
    assert run("check", f"{name}/study.toml").status == 0


def test_the_report_says_what_the_run_found(home):
    run_json("report", "sweep")
    assert "With a budget of 2, build L12 and B3 at a cost of 2." in text_of(home / "sweep" / "report.html")


@pytest.mark.parametrize("study", ["study.toml", "plan/study.toml"])
def test_a_plan_goes_on_in_its_folder(home, study):
    stored = json.loads((home / "plan" / "results.json").read_text())
    again = run_json("plan", study, "--budget", 1, "--out", "plan")
    assert (again["portfolio"], again["elns_mw"]) == (stored["portfolio"], pytest.approx(stored["elns_mw"], abs=0.5))
