"""The rts24 sweep's report, as a reader meets it."""

import json

import numpy as np
import pytest

import gridbrace as gb
from tests.support.reports import visit

HALF_A_TENTH = 0.05 + 1e-6  # the page rounds to 0.1 MW, and a value may lie just halfway


@pytest.fixture(scope="module")
def study():
    """With one cheap dispatch for all portfolios."""
    return gb.load_study("rts24", workers=1, dispatch={"method": "opf", "per_portfolio": False})


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    return study.sweep([0, 1, 2], baseline=False).save(tmp_path_factory.mktemp("sweep")).parent


@pytest.fixture(scope="module")
def seen(browser, folder):
    return visit(browser, folder / "report.html")


@pytest.fixture(scope="module")
def results(folder):
    return json.loads((folder / "results.json").read_text())


def figure(text):
    return float(text.split()[0].replace(",", ""))


def drawn(plot, name, key):
    """As Plotly holds it for drawing."""
    script = "(plot, [name, key]) => Array.from(plot._fullData.find(trace => trace.name == name)[key] ?? [])"
    return plot.evaluate(script, [name, key])


def test_the_answer_and_the_budget_table_equal_the_json(seen, results):
    plan, page = results["budgets"][-1], seen.page
    assert plan["portfolio"]
    assert all(name in page.inner_text(".headline") for name in plan["portfolio"])
    shown = [figure(text) for text in page.locator(".facts .value").all_inner_texts()]
    assert shown == pytest.approx([plan["cost"], plan["elns_mw"], plan["cvar_mw"]], abs=HALF_A_TENTH)
    fall_pct = figure(page.inner_text(".headline").split("down ")[1])
    assert fall_pct == pytest.approx(100 * (1 - plan["elns_mw"] / results["base"]["elns_mw"]), abs=HALF_A_TENTH)

    rows = page.locator(".table", has_text="The best portfolio at each budget").locator("tbody tr").all_inner_texts()
    for row, plan in zip(rows, results["budgets"], strict=True):
        *numbers, build = row.split("\t")
        expected = [plan[key] for key in ("budget", "cost", "elns_mw", "cvar_mw")]
        assert list(map(figure, numbers)) == pytest.approx(expected, abs=HALF_A_TENTH / 10)
        assert build == (", ".join(plan["portfolio"]) or "none")


def test_the_figures_draw_the_json(seen, results):
    plans = results["budgets"]
    risk, causes = (seen.page.locator(f"[data-chart={name}] .plot") for name in ("risk_by_budget", "shed_by_mechanism"))
    assert drawn(risk, "Best within the budget", "y") == [plan["elns_mw"] for plan in plans]
    assert drawn(risk, "Pareto front", "x") == sorted(row["cost"] for row in results["pareto"])
    assert drawn(causes, "Under-frequency shedding", "x") == [plan["by_cause"]["ufls"] for plan in plans]
    assert seen.page.locator(".plot").count() == seen.page.locator(".plot.js-plotly-plot").count() >= 10


@pytest.mark.parametrize("choice", [0, -1])
def test_the_slider_shows_each_stage_as_the_cascade_command_gives_it(seen, study, folder, choice):
    cascades, page = json.loads((folder / "details.json").read_text())["cascades"], seen.page
    page.select_option(".replay select", index=choice % len(cascades))
    truths = [study.cascade(one["outage"], one["portfolio"]).to_dict() for one in cascades[choice]["courses"]]
    last = max(event["stage"] for truth in truths for event in truth["events"])
    assert page.inner_text(".replay output") == f"Stage {last} of {last}"

    for stage in sorted({0, 1, 2, last // 2, last}):
        page.locator(".replay input").fill(str(stage))
        for panel, truth in zip(page.locator(".course").all(), truths, strict=True):
            events = [event for event in truth["events"] if event["stage"] <= stage]
            shed_mw = sum(event["shed_mw"] for event in events)
            trips = [(event["stage"], len(event["elements"])) for event in events if event["mechanism"] == "olp"]
            shown = [figure(panel.locator(f"[data-reading={key}]").inner_text()) for key in ("shed", "tripped")]
            assert shown == pytest.approx([shed_mw, sum(count for _, count in trips)], abs=HALF_A_TENTH)
            plot = panel.locator(".plot")
            assert sum(drawn(plot, "Load shed", "customdata")) == pytest.approx(shed_mw, rel=1e-4, abs=1e-3)
            corners = np.isfinite(np.array(drawn(plot, "Trips now", "x"), dtype=float)).sum()
            assert corners == 3 * dict(trips).get(stage, 0)


def test_play_runs_from_the_trigger(seen):
    seen.page.select_option(".replay select", index=1)
    seen.page.evaluate("() => document.querySelector('.replay button').click()")
    seen.page.wait_for_function("() => document.querySelector('.replay button').textContent == 'Pause'")
    seen.page.wait_for_function("() => document.querySelector('.replay input').value > 0")
    seen.page.locator(".replay input").fill("0")
    assert seen.page.inner_text(".replay button") == "Play"
    assert seen.page.locator(".events li").first.inner_text().startswith("Trigger: branch:")


def test_it_fits_a_phone_without_an_error_or_a_request(seen):
    seen.page.set_viewport_size({"width": 390, "height": 800})
    seen.page.wait_for_function("() => document.querySelector('.plot').layout.width < 390")
    seen.page.wait_for_selector("body[data-drawn=yes]")
    assert seen.page.evaluate("() => document.documentElement.scrollWidth") == 390
    assert seen.errors == []
    assert seen.requests == []


def test_a_map_with_a_colour_scale_survives_a_collapsed_frame(browser, study, tmp_path):
    page, errors, requests = visit(browser, study.flow().report(tmp_path / "flow.html"))
    assert page.text_content(".cbtitle") == "Voltage (p.u.)"
    page.set_viewport_size({"width": 1, "height": 1})
    page.wait_for_function("() => document.querySelector('.plot').layout.width < 300")
    page.wait_for_selector("body[data-drawn=yes]", state="attached")
    assert (errors, requests) == ([], [])
