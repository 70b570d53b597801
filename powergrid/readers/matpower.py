"""MATPOWER case files."""

import re
from pathlib import Path

import numpy as np

from powergrid.arrays import Floats, Ints
from powergrid.errors import bad_input
from powergrid.model import Branches, Buses, Generators, Grid, PiecewiseCost, PolynomialCost


def read_matpower(path: Path) -> Grid:
    text = re.sub(r"%.*", "", path.read_text(encoding="utf-8", errors="replace"))
    base = re.search(r"mpc\.baseMVA\s*=\s*([\d.]+)", text)
    if base is None:
        raise bad_input(path, "it has no mpc.baseMVA", "Give a MATPOWER case of version 2")
    if statement := re.search(r"mpc\.\w+\(.*=", text):
        raise bad_input(path, f"it changes its tables in '{statement[0]}'", "Save the final values")
    bus, gen, branch = (_matrix(text, name, path) for name in ("bus", "gen", "branch"))
    costs = [_cost(row) for row in _matrix(text, "gencost", path)] if "mpc.gencost" in text else []
    rows = {int(number): row for row, number in enumerate(bus[:, 0])}

    def bus_rows(numbers: Floats, table: str) -> Ints:
        if unknown := set(numbers) - set(rows):
            raise bad_input(f"{path}, {table}", f"there is no bus {min(unknown):g}", "Correct the number")
        return np.array([rows[int(number)] for number in numbers])

    gen_bus = bus_rows(gen[:, 0], "mpc.gen")
    from_bus, to_bus = bus_rows(branch[:, 0], "mpc.branch"), bus_rows(branch[:, 1], "mpc.branch")
    unlimited_angle = (branch[:, 11] == 0) & (branch[:, 12] == 0)
    return Grid(
        name=path.stem,
        base_mva=float(base[1]),
        buses=Buses.build(
            ids=list(rows),
            load_mw=bus[:, 2],
            load_mvar=bus[:, 3],
            shunt_mw=bus[:, 4],
            shunt_mvar=bus[:, 5],
            vm_pu=bus[:, 7],
            va_deg=bus[:, 8],
            base_kv=bus[:, 9],
            vm_max_pu=bus[:, 11],
            vm_min_pu=bus[:, 12],
            is_reference=bus[:, 1] == 3,
            in_service=bus[:, 1] != 4,
        ),
        branches=Branches.build(
            ids=[f"branch:{row + 1}" for row in range(len(branch))],
            from_bus=from_bus,
            to_bus=to_bus,
            r_pu=branch[:, 2],
            x_pu=branch[:, 3],
            b_pu=branch[:, 4],
            rating_mva=np.where(branch[:, 5] > 0, branch[:, 5], np.inf),
            tap=np.where(branch[:, 8] == 0, 1.0, branch[:, 8]),
            shift_deg=branch[:, 9],
            in_service=branch[:, 10] > 0,
            angle_min_deg=np.where(unlimited_angle | (branch[:, 11] <= -360), -np.inf, branch[:, 11]),
            angle_max_deg=np.where(unlimited_angle | (branch[:, 12] >= 360), np.inf, branch[:, 12]),
            is_transformer=(branch[:, 8] != 0) | (bus[from_bus, 9] != bus[to_bus, 9]),
        ),
        generators=Generators.build(
            ids=[f"gen:{row + 1}" for row in range(len(gen))],
            bus=gen_bus,
            p_mw=gen[:, 1],
            q_mvar=gen[:, 2],
            q_max_mvar=gen[:, 3],
            q_min_mvar=gen[:, 4],
            vm_set_pu=gen[:, 5],
            in_service=gen[:, 7] > 0,
            p_max_mw=gen[:, 8],
            p_min_mw=gen[:, 9],
            regulates=bus[gen_bus, 1] != 1,
            cost=costs[: len(gen)] or None,
            reactive_cost=costs[len(gen) :] or None,
        ),
    )


def _matrix(text: str, name: str, path: Path) -> Floats:
    found = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.S)
    if found is None:
        raise bad_input(path, f"it has no table mpc.{name}", "Give a MATPOWER case of version 2")
    rows = [line.replace(",", " ").split() for line in re.split(r"[;\n]", found[1])]
    try:
        return np.array([row for row in rows if row], dtype=float)
    except ValueError as error:
        raise bad_input(f"{path}, mpc.{name}", str(error), "Correct the table") from None


def _cost(row: Floats) -> PolynomialCost | PiecewiseCost:
    count, values = int(row[3]), row[4:].tolist()
    if row[0] == 1:
        return PiecewiseCost(tuple(values[: 2 * count : 2]), tuple(values[1 : 2 * count : 2]))
    return PolynomialCost(tuple(values[:count][::-1]))
