"""Reading the table of candidates."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from planning.candidates import Candidate, Candidates
from powergrid.model import Branches, Devices, Grid
from powergrid.readers.tables import Row, convert_rows, read_table

_PER_KM = ("r_ohm_per_km", "x_ohm_per_km", "b_us_per_km")
_OPTIONAL = (
    *(
        "bus",
        "to_bus",
        "r_pu",
        "x_pu",
        "b_pu",
        "rating_mva",
        "tap",
        "shift_deg",
        "like",
        "length_km",
        *_PER_KM,
    ),
    *("p_mw", "q_mvar", "grid_forming", "group", "note"),
)


def read_candidates(source: Any, grid: Grid) -> Candidates:
    rows = read_table(source, "candidates", ["name", "kind", "cost"], _OPTIONAL)
    branches, devices = grid.branches, grid.devices
    taken = set(grid.elements)

    def convert(row: Row) -> Candidate:
        nonlocal branches, devices
        name, kind = row.text("name"), row.choice("kind", KINDS)
        if name in taken:
            raise row.error("name", f"'{name}' is used twice", "Give each candidate a name of its own")
        taken.add(name)
        cost, asset = row.number("cost", least=0), KINDS[kind](row, grid)
        if isinstance(asset, Branches):
            branches = branches.extend(asset.replace(ids=[name], in_service=False))
            return Candidate(name, kind, cost, row.text("group", ""), True, len(branches) - 1)
        devices = devices.extend(asset.replace(ids=[name]))
        return Candidate(name, kind, cost, row.text("group", ""), False, len(devices) - 1)

    items = convert_rows(rows, convert)
    return Candidates(replace(grid, branches=branches, devices=devices), tuple(items))


def _branch(row: Row, grid: Grid) -> Branches:
    is_transformer = row.choice("kind", KINDS) == "transformer"
    branch = _model_branch(row, grid)
    from_bus, to_bus = int(branch.from_bus[0]), int(branch.to_bus[0])
    if from_bus == to_bus:
        raise row.error("to_bus", "both ends are the same bus, or are joined by a switch", "Name two different buses")
    from_kv, to_kv = grid.buses.base_kv[[from_bus, to_bus]]
    if not is_transformer and from_kv and to_kv and not math.isclose(from_kv, to_kv, rel_tol=0.1):
        cause = f"a line cannot join {from_kv:g} kV to {to_kv:g} kV"
        raise row.error("kind", cause, "Make it a transformer, or correct the buses")

    values = {name: row.number(name) for name in ("r_pu", "x_pu", "b_pu", "shift_deg") if name in row}
    values |= _from_per_km(row, from_kv**2 / grid.base_mva)
    if "like" not in row and "x_pu" not in values:
        raise row.error("x_pu", "the branch has no reactance", "Give x_pu, x_ohm_per_km with length_km, or like")
    if "like" not in row or "rating_mva" in row:
        values["rating_mva"] = row.number("rating_mva", 0.0, least=0) or math.inf
    if "tap" in row:
        values["tap"] = row.number("tap", least=0) or 1.0
    branch = branch.replace(**values, is_transformer=is_transformer)
    if branch.x_pu[0] == 0 and branch.r_pu[0] == 0:
        raise row.error("x_pu", "the branch has no impedance", "Give a reactance other than 0")
    return branch


def _model_branch(row: Row, grid: Grid) -> Branches:
    """The branch that `like` names, or a blank one, between the candidate's buses."""
    if "like" not in row:
        return Branches.build(ids=[""], from_bus=_bus(row, grid), to_bus=_bus(row, grid, "to_bus"), x_pu=0.0)
    model = grid.find_element(row.text("like"), row.at("like"))
    if model.table != "branches" or len(model.rows) > 1:
        raise row.error("like", f"{model.id} is not a branch with two ends", "Name a line or a two-winding transformer")
    branch = grid.branches.take(list(model.rows))
    own_ends = int(branch.from_bus[0]), int(branch.to_bus[0])
    if "bus" not in row and "to_bus" not in row:
        if not grid.buses.in_service[list(own_ends)].all() or grid.buses.is_auxiliary[list(own_ends)].any():
            raise row.error("like", f"{model.id} is open or dead at one end", "Give bus and to_bus as well")
        return branch
    ends = _bus(row, grid), _bus(row, grid, "to_bus")
    # A parallel transformer keeps its tap on the side where its model has it.
    return branch if set(ends) == set(own_ends) else branch.replace(from_bus=ends[0], to_bus=ends[1])


def _from_per_km(row: Row, base_ohm: float) -> dict[str, float]:
    values = {}
    for column, name in zip(_PER_KM, ("r_pu", "x_pu", "b_pu"), strict=True):
        if column not in row:
            continue
        if name in row:
            raise row.error(column, f"{name} is given as well", "Keep one of the two")
        if base_ohm == 0:
            raise row.error(column, "the grid gives no base voltage for this bus", f"Give {name} instead")
        total = row.number(column) * row.number("length_km", least=0)
        values[name] = total * 1e-6 * base_ohm if name == "b_pu" else total / base_ohm
    return values


def _battery(row: Row, grid: Grid) -> Devices:
    q_mvar = row.number("q_mvar", 0.0, least=0)
    return Devices.build(
        ids=[""],
        bus=_bus(row, grid),
        p_max_mw=row.number("p_mw", least=0),
        q_min_mvar=-q_mvar,
        q_max_mvar=q_mvar,
        grid_forming=row.flag("grid_forming"),
    )


def _var_device(row: Row, grid: Grid) -> Devices:
    return Devices.build(ids=[""], bus=_bus(row, grid), q_max_mvar=row.number("q_mvar", least=0))


def _hardening(row: Row, grid: Grid) -> Devices:
    """It has no electrical effect: scenarios ask whether it is built."""
    return Devices.build(ids=[""], bus=_bus(row, grid))


def _bus(row: Row, grid: Grid, column: str = "bus") -> int:
    bus = grid.find_bus(row.text(column), row.at(column))
    if not grid.buses.in_service[bus]:
        raise row.error(column, f"bus {row.text(column)} is out of service", "Name a bus that is supplied")
    return bus


KINDS: dict[str, Callable[[Row, Grid], Branches | Devices]] = {
    "line": _branch,
    "transformer": _branch,
    "battery": _battery,
    "var": _var_device,
    "hardening": _hardening,
}
