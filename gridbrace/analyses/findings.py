"""Parts that the results of several analyses share."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from gridbrace.workbench import Workbench
from planning.candidates import Portfolio
from planning.evaluator import Evaluation
from powergrid.errors import Problem, abridge


def risk_row(bench: Workbench, portfolio: Portfolio, evaluation: Evaluation) -> dict[str, Any]:
    return {
        "portfolio": bench.candidates.names(portfolio),
        "cost": bench.candidates.cost(portfolio),
        "elns_mw": evaluation.elns_mw,
        "cvar_mw": evaluation.cvar_mw,
        "objective_mw": bench.settings.objective.value(evaluation.elns_mw, evaluation.cvar_mw),
        "by_cause": evaluation.by_cause,
        "solver_failures": evaluation.solver_failures,
    }


def risk_rows(bench: Workbench, portfolios: Sequence[Portfolio]) -> list[dict[str, Any]]:
    return [risk_row(bench, *pair) for pair in zip(portfolios, bench.evaluator.evaluate(portfolios), strict=True)]


def work_meter(bench: Workbench) -> Callable[[], dict[str, float]]:
    """A function that gives the work done since now."""
    started, work = time.perf_counter(), bench.runner.work
    simulated, reused = work.simulated, work.reused
    return lambda: {
        "cascades_simulated": work.simulated - simulated,
        "cascades_reused": work.reused - reused,
        "seconds": time.perf_counter() - started,
    }


def study_facts(bench: Workbench) -> dict[str, Any]:
    objective = bench.settings.objective
    return {
        "response": objective.response,
        "measure": objective.measure,
        "alpha": objective.alpha,
        "seed": bench.settings.seed,
        "cost_unit": bench.settings.candidates.cost_unit,
        "load_mw": bench.evaluator.load_mw,
        "scenario_count": len(bench.scenarios),
        "sampled": bench.scenarios.sampled,
    }


def dispatch_facts(bench: Workbench, portfolio: Portfolio) -> list[dict[str, Any]]:
    """One row for each operating point."""
    rows = []
    for level, dispatcher in zip(bench.levels, bench.dispatchers, strict=True):
        dispatch = dispatcher.dispatch(bench.candidates.branch_rows(portfolio))
        rows.append(
            {
                "operating_point": level.name,
                "method": bench.settings.dispatch.method,
                "cost_per_hour": dispatch.cost,
                "violations": [violation._asdict() for violation in dispatch.violations],
                "islanding_outages": dispatch.islanding,
                "note": dispatch.reason,
            }
        )
    return rows


def dispatch_warnings(rows: list[dict[str, Any]]) -> list[Problem]:
    warnings = []
    for row in rows:
        place = "dispatch" if len(rows) == 1 else f"dispatch at {row['operating_point']}"
        if row["note"]:
            warnings.append(
                Problem(place, row["note"], "Try another dispatch.pyomo_solver or dispatch.violation_price")
            )
        if outages := list(dict.fromkeys(violation["outage"] for violation in row["violations"])):
            cause = f"it is not fully N-1 secure: losing {abridge(outages, 8)} still breaks a limit"
            warnings.append(Problem(place, cause, "The JSON lists each under `dispatch`"))
    return warnings


def failure_warnings(count: int) -> list[Problem]:
    cause = f"both solvers failed in {count} scenarios, which count only with the load shed up to then"
    return [Problem("solver", cause, "Take the risk as a lower bound; `assess` marks those scenarios")] if count else []
