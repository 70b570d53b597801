"""What a release has offered stays. Add to tests/data/interface.json; never take from it."""

import inspect
import json
import shutil

import pytest

import gridbrace as gb
from docs.make_reference import commands, sections
from tests.support.cases import DATA
from tests.support.commands import run, run_json

PINNED = json.loads((DATA / "interface.json").read_text())


def python_surface():
    from gridbrace.analyses.plan import Plan
    from gridbrace.analyses.sweep import Sweep

    surface = {"load_study": list(inspect.signature(gb.load_study).parameters)}
    surface["Study"] = list(inspect.signature(gb.Study).parameters)
    for owner in (gb.Study, gb.Result, Plan, Sweep):
        for name, member in vars(owner).items():
            if not name.startswith("_") and name != "command":
                assert member.__doc__, name
                surface[f"{owner.__name__}.{name}"] = (
                    list(inspect.signature(member).parameters)[1:] if callable(member) else []
                )
    return surface


def flags():
    return {
        name: [flag for one in command.params for flag in one.opts + one.secondary_opts if flag[0] == "-"]
        for name, command in commands()
    }


def study_keys():
    return {name: list(fields) for name, fields in sections()}


def json_keys(value, prefix=""):
    """Dotted, through objects and lists."""
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, prefix)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in (prefix + key, *json_keys(item, f"{prefix}{key}."))}
    return set()


def test_the_exported_names():
    assert sorted(gb.__all__) == PINNED["names"]
    assert all(getattr(gb, name) for name in gb.__all__)


def test_arguments_keep_their_names_and_places():
    now = python_surface()
    assert set(now) == set(PINNED["python"])
    assert {name: now[name][: len(pinned)] for name, pinned in PINNED["python"].items()} == PINNED["python"]


@pytest.mark.parametrize(("part", "read"), [("flags", flags), ("study_keys", study_keys)])
def test_flags_and_study_keys(part, read):
    assert {name: set(items) for name, items in read().items()} == {
        name: set(items) for name, items in PINNED[part].items()
    }


@pytest.mark.parametrize("command", PINNED["json"])
def test_json_keys(command, tmp_path, monkeypatch):
    shutil.copytree(DATA / "run_format_1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert set(PINNED["json"][command].split()) - json_keys(run_json(*command.split())) == set()


@pytest.mark.parametrize("command", PINNED["flags"])
def test_help_has_an_example(command):
    assert f"Example: gridbrace {command}" in " ".join(run(*command.split(), "--help").out.split())


def test_a_run_folder_of_format_1_opens(tmp_path):
    """Its report and workbook are left out for their size."""
    shutil.copytree(DATA / "run_format_1", tmp_path, dirs_exist_ok=True)
    folder = tmp_path / "run"
    stored = json.loads((folder / "results.json").read_text())
    run_json("report", folder)
    assert f"{stored['elns_mw']:.1f}" in (folder / "report.html").read_text("utf-8")
    for study in (tmp_path / "study.toml", folder / "study.toml"):
        again = run_json("plan", study, "--budget", 1, "--out", folder)
        assert (again["portfolio"], again["elns_mw"]) == (
            stored["portfolio"],
            pytest.approx(stored["elns_mw"], abs=0.5),
        )
