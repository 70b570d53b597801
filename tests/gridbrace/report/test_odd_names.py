"""Whatever users call things stays text."""

import csv

import openpyxl
import pytest

import gridbrace as gb
from tests.support.reports import visit

TITLE = "</title><script>alert(1)</script><!-- Vöhringen \x1b[2J"
UNIT = "<i>M€</i>"
NAMES = ["<script>", "</script>", "=1+1", "Vöhringen", "<b>B</b> &amp; %{x}", "#N/A"]


@pytest.fixture(scope="module")
def sweep(three_bus):
    rows = [{"name": name, "kind": "battery", "bus": 3, "p_mw": 10, "cost": 1} for name in NAMES[1:]]
    rows.append({"name": NAMES[0], "kind": "line", "like": 1, "cost": 1})
    scenarios = [{"outage": branch} for branch in (1, 2, 3)]
    study = gb.Study(three_bus.settings["grid"]["file"], rows, scenarios, workers=1, dispatch={"method": "opf"})
    changes = {"name": TITLE, "candidates.cost_unit": UNIT, "search.include": NAMES}
    return study.with_settings(changes).sweep([6, 7], baseline=False)


@pytest.fixture(scope="module")
def folder(sweep, tmp_path_factory):
    return sweep.save(tmp_path_factory.mktemp("odd")).parent


def test_in_the_page_and_its_plots(browser, folder):
    page, errors, requests = visit(browser, folder / "report.html")
    assert page.inner_text("h1") == TITLE.replace("\x1b", "\\x1b")
    assert all(name in page.inner_text(".headline") for name in [*NAMES, UNIT])
    for chart in ("choices", "asset_worth"):
        assert set(page.locator(f"[data-chart={chart}] .ytick text").all_text_contents()) == set(NAMES)
    assert page.text_content("[data-chart=choices] .xtitle") == f"Budget ({UNIT})"
    assert "<script>" in page.locator("[data-chart=map] .textpoint").all_text_contents()
    assert "</script>" in page.locator(".course h3").last.inner_text()

    hover = "plot => Plotly.Fx.hover(plot, [{curveNumber: 1, pointNumber: 1}])"
    page.locator("[data-chart=risk_by_budget] .plot").evaluate(hover)
    assert all(name in page.text_content("[data-chart=risk_by_budget] .hovertext") for name in NAMES)
    assert (errors, requests) == ([], [])


def test_in_the_terminal_and_a_notebook(sweep):
    assert all(name in repr(sweep) for name in NAMES)
    assert "\x1b" not in repr(sweep)
    assert "<script>" not in sweep._repr_html_()
    assert "&lt;script&gt;" in sweep.figures()["choices"].data[0].y


def test_in_csv(folder):
    content = (folder / "tables" / "assets.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbf")  # or Excel misreads the ö
    names = {row["name"] for row in csv.DictReader(content.decode("utf-8-sig").splitlines())}
    assert names == set(NAMES) - {"=1+1"} | {"'=1+1"}


def test_in_the_workbook(folder):
    book = openpyxl.load_workbook(folder / "results.xlsx")
    assert {cell.value for cell in book["assets"]["B"][1:]} == set(NAMES)
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value} <= {"s", "n", "b"}
    assert dict(book["summary"].values)["study"] == TITLE.replace("\x1b", "\\x1b")
