"""The N-1 check of an operating point, by the compiled flow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from planning.dispatch.result import Violation
from powergrid.arrays import Floats
from powergrid.flow import solve_island
from powergrid.islands import find_islands, live_islands
from powergrid.model import Element, Grid
from powergrid.network import OperatingPoint, set_operating_point
from powergrid.records import Network

Kind = Literal["overload", "undervoltage", "overvoltage", "reactive"]


class Limit(NamedTuple):
    kind: Kind
    row: int  # of a branch or bus record


# A limit counts as broken beyond the first figure, and is worth watching beyond the second: in shares of the
# rating for overloads, otherwise in per unit.
_MARGINS: dict[Kind, tuple[float, float]] = {
    "overload": (0.002, -0.15),
    "undervoltage": (0.0004, -0.02),
    "overvoltage": (0.0004, -0.005),
    "reactive": (0.005, -0.5),
}


@dataclass(frozen=True, eq=False)
class OutageState:
    """The flow after one outage. Without a solution it holds the intact voltages and every limit is near."""

    outage: Element
    solved: bool
    vm: Floats
    va: Floats
    output_rises: bool
    broken: dict[Limit, float]
    near: set[Limit]
    binds: bool  # some limit is reached or broken


def screen_outages(network: Network, grid: Grid, point: OperatingPoint) -> tuple[list[OutageState], list[str]]:
    """The state after each branch outage, and the ids of those that split the grid instead."""
    set_operating_point(network, grid, point)
    buses, branches, units = network.buses, network.branches, network.units
    intact_buses, intact_count = buses.copy(), find_islands(network)
    states, islanding = [], []
    for outage in grid.elements.values():
        rows = list(outage.rows)
        if outage.table != "branches" or not point.branch_in_service[rows].any():
            continue
        branches["on"][rows] = False
        if find_islands(network) > intact_count:
            islanding.append(outage.id)
        else:
            solved = all(solve_island(network, island, False) >= 0 for island in live_islands(network))
            excesses = dict(_excesses(network))
            rises = bool((units["p_solved"] - units["p"])[units["on"]].sum() >= 0)
            source = buses if solved else intact_buses
            broken = {
                Limit(kind, int(row)): float(excess[row])
                for kind, excess in excesses.items()
                for row in np.flatnonzero(solved & (excess > _MARGINS[kind][0]))
            }
            near = {
                Limit(kind, int(row))
                for kind, excess in excesses.items()
                for row in np.flatnonzero(excess > _MARGINS[kind][1] if solved else excess != -np.inf)
            }
            binds = not solved or any((excess > -_MARGINS[kind][0]).any() for kind, excess in excesses.items())
            vm, va = source["vm"].copy(), source["va"].copy()
            states.append(OutageState(outage, solved, vm, va, rises or not solved, broken, near, binds))
        branches["on"][rows] = point.branch_in_service[rows]
        buses[:] = intact_buses
    return states, islanding


def violations_of(state: OutageState, network: Network, grid: Grid) -> Iterator[Violation]:
    if not state.solved:
        yield Violation(state.outage.id, "", "no_solution", 0.0)
    for (kind, row), excess in state.broken.items():
        if kind == "overload":
            element, scale = grid.branches.ids[row], grid.branches.rating_mva[row]
        else:
            element = f"bus:{grid.buses.ids[network.buses['row'][row]]}"
            scale = grid.base_mva if kind == "reactive" else 1.0
        yield Violation(state.outage.id, element, kind, float(excess * scale))


def _excesses(network: Network) -> Iterator[tuple[Kind, Floats]]:
    """How far each limit is exceeded; minus infinity where there is none."""
    buses, branches = network.buses, network.branches
    with np.errstate(all="ignore"):  # a flow without a solution leaves anything
        loading = np.maximum(np.abs(branches["s_from"]), np.abs(branches["s_to"])) / branches["rating"]
        q = buses["power"].imag - buses["scheduled"].imag
        reactive = np.maximum(q - buses["q_max"], buses["q_min"] - q)
    free = buses["on"] & ~buses["regulated"]
    yield "overload", np.where(branches["on"] & np.isfinite(branches["rating"]), loading - 1, -np.inf)
    yield "undervoltage", np.where(free, buses["vm_min"] - buses["vm"], -np.inf)
    yield "overvoltage", np.where(free, buses["vm"] - buses["vm_max"], -np.inf)
    yield "reactive", np.where(buses["on"] & buses["regulated"], reactive, -np.inf)
