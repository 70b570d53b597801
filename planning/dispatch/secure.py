"""The preventive N-1 dispatch: screen every outage, optimise against those that break a limit, repeat."""

import math
from dataclasses import replace

from planning.dispatch.result import Dispatch
from planning.dispatch.screening import Limit, OutageState, screen_outages, violations_of
from planning.dispatch.settings import DispatchSettings
from powergrid.opf.costs import dispatch_cost
from powergrid.opf.least_cost import LeastCostOpf

_MOST_ROUNDS = 12
_LEAST_ADDED = 8


def secure_dispatch(
    problem: LeastCostOpf, least_cost: Dispatch, settings: DispatchSettings, base: Dispatch | None
) -> Dispatch:
    """Limits after an outage are soft, as no dispatch may keep them all. What stays broken is listed."""
    from planning.dispatch.secure_model import solve_preventive

    grid, network, point, reason = problem.grid, problem.network, least_cost.point, ""
    assert point
    watched: dict[str, set[Limit]] = {}
    states, islanding = screen_outages(network, grid, point)
    if base and base.point and any(_is_news(state, watched) for state in states):
        # The base grid's answer shows better than the least-cost point which limits will matter.
        point = replace(base.point, branch_in_service=point.branch_in_service)
        states, _ = screen_outages(network, grid, point)
        watched = {state.outage.id: set(state.near) for state in states if state.outage.id in base.secured}
    solved = point is least_cost.point
    for _ in range(_MOST_ROUNDS):
        if solved and not any(_is_news(state, watched) for state in states):
            break
        # Securing the worst outages cures most of the others.
        new = [state for state in states if state.outage.id not in watched and _is_news(state, watched)]
        for state in sorted(new, key=_severity, reverse=True)[: max(_LEAST_ADDED, len(watched))]:
            watched[state.outage.id] = set()
        for state in states:
            watched.get(state.outage.id, set()).update(state.near)
        cases = [(state, watched[state.outage.id]) for state in states if state.outage.id in watched]
        better = solve_preventive(problem, point, cases, settings)
        if better is None:
            reason = "Pyomo failed on the N-1 dispatch, so a less secure one is used"
            point = point if solved else least_cost.point
            assert point
            states, _ = screen_outages(network, grid, point)
            break
        point, solved = better, True
        states, _ = screen_outages(network, grid, point)
    return Dispatch(
        "ok",
        point,
        reason,
        cost=dispatch_cost(grid, point.p_mw, point.q_mvar, grid.generators.in_service),
        violations=tuple(violation for state in states for violation in violations_of(state, network, grid)),
        islanding=tuple(islanding),
        secured=tuple(state.outage.id for state in states if state.outage.id in watched and state.binds),
    )


def _is_news(state: OutageState, watched: dict[str, set[Limit]]) -> bool:
    """Whether the outage breaks something that the optimisation does not know of."""
    if state.outage.id not in watched:
        return bool(state.broken) or not state.solved
    return not watched[state.outage.id].issuperset(state.broken)


def _severity(state: OutageState) -> float:
    return round(sum(state.broken.values()), 6) if state.solved else math.inf
