"""The risk of one portfolio, scenario by scenario."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cascade.trace import Trace
from gridbrace.analyses.findings import (
    dispatch_facts,
    dispatch_warnings,
    failure_warnings,
    risk_row,
    study_facts,
)
from gridbrace.result import Result, Rows
from gridbrace.text import counted
from gridbrace.workbench import Workbench
from planning.candidates import Portfolio
from planning.settings import ObjectiveSettings
from powergrid.errors import abridge

if TYPE_CHECKING:
    import pandas as pd


class PortfolioResult(Result):
    """The types of the keys that give a portfolio's risk."""

    portfolio: list[str]
    cost: float
    elns_mw: float
    cvar_mw: float
    objective_mw: float
    by_cause: dict[str, float]
    load_mw: float
    solver_failures: int


class Risk(PortfolioResult):
    """The answer of `Study.assess`, and the `risk` of a plan."""

    command = "assess"
    scenarios: "pd.DataFrame"

    def _summary(self) -> list[str | Rows]:
        data = self._data
        elns, cvar = (
            f"{data[f'{name}_mw']:,.2f}" + (f" ± {margin:,.2f}" if (margin := data[f"{name}_margin_mw"]) else "")
            for name in ("elns", "cvar")
        )
        worst = sorted(data["scenarios"], key=lambda row: -row["shed_mw"])[:5]
        return [
            f"{self._subject()}: ELNS {elns} MW, CVaR {cvar} MW, of {data['load_mw']:,.0f} MW of load.",
            f"{counted(data['scenario_count'], 'scenario')}, {data['response']} response, "
            f"{data['solver_failures']} solver failures.",
            [{"cause": "ELNS MW"} | data["by_cause"]],
            [
                {
                    "worst outages": abridge(row["outage"]),
                    "shed MW": row["shed_mw"],
                    "first tripped": abridge(row["first_tripped"]),
                }
                for row in worst
                if row["shed_mw"] > 0
            ],
        ]


def assess(bench: Workbench, portfolio: Portfolio) -> Risk:
    evaluator = bench.evaluator
    traces = evaluator.traces(portfolio)
    shed_mw, evaluation = np.array([trace.shed_mw.sum() for trace in traces]), evaluator.summarise_traces(traces)
    dispatch = dispatch_facts(bench, portfolio)
    data = risk_row(bench, portfolio, evaluation) | study_facts(bench)
    for measure in ("elns", "cvar"):
        objective = ObjectiveSettings(measure=measure, alpha=evaluator.alpha)
        data[f"{measure}_margin_mw"] = evaluator.margin_mw(shed_mw, objective) if data["sampled"] else None
    outages = evaluator.outage_ids(portfolio, range(len(traces)))
    data |= {
        "opfs_solved": evaluation.opfs,
        "opf_fallbacks": evaluation.fallbacks,
        "dispatch": dispatch,
        "scenarios": [_scenario_row(bench, row, outage, traces[row]) for row, outage in enumerate(outages)],
    }
    return Risk(
        bench,
        data,
        [*bench.risk_warnings, *dispatch_warnings(dispatch), *failure_warnings(evaluation.solver_failures)],
    )


def _scenario_row(bench: Workbench, row: int, outage: list[str], trace: Trace) -> dict[str, Any]:
    evaluator, scenarios, trips = bench.evaluator, bench.scenarios, trace.overload_trips
    level, index = divmod(row, len(scenarios))
    labels = {"name": scenarios.names[index]} if scenarios.names else {}
    if len(evaluator.levels) > 1:
        labels["operating_point"] = evaluator.levels[level].name
    return labels | {
        "outage": outage,
        "weight": evaluator.weights[row],
        "shed_mw": trace.shed_mw.sum(),
        "by_cause": dict(zip(evaluator.causes, trace.shed_mw.tolist(), strict=False)),
        "first_tripped": trips[0] if trips else [],
        "tripped": [branch for stage in trips for branch in stage],
        "solver_failure": trace.flags["failed"],
    }
