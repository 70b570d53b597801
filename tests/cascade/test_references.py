"""Against the tables of Villamarín-Jácome (2025) and the results of AC-CFM."""

from dataclasses import replace

import numpy as np
import pytest

import gridbrace as gb
from benchmarks.references import compare
from powergrid.readers.grid import read_grid
from tests.support.cases import DATA

PORTFOLIOS = ["", "B2", "B3", "C3", "L12", "L23"]
# Percent of load shed on losing 1-2, 1-3 and 2-3.
TABLE_C1 = [
    [76.84, 58.33, 40.26, 76.84, 0, 76.84],
    [79.41, 65.43, 42.82, 79.41, 53.21, 76.61],
    [7.32, 7.32, 0, 0, 7.32, 0],
]
TABLE_C2 = [[7.0, 0, 0, 5.2, 0, 6.5], [33.0, 20.3, 0, 33.0, 20.3, 32.8], [5.8, 5.8, 0, 0, 4.9, 0]]


def three_bus_pct(response):
    study = gb.load_study("three-bus", workers=1)
    return np.array([study.assess(build, response=response).scenarios.shed_mw / 4.1 for build in PORTFOLIOS]).T


def ranking(table):
    return [PORTFOLIOS[column] for column in np.argsort(table.mean(axis=0))]


def test_table_c1_and_the_ranking_with_cascades():
    ours = three_bus_pct("cascade")
    assert np.argwhere(np.abs(ours - TABLE_C1) > 0.2).tolist() == [[0, 1]]  # see docs/validation.md
    assert ranking(ours) == ["L12", "B3", "B2", "L23", "C3", ""]


def test_table_c2_and_the_ranking_without_cascades():
    ours = three_bus_pct("corrective")
    assert ours == pytest.approx(np.array(TABLE_C2), abs=0.1)
    assert ranking(ours) == ["B3", "L12", "B2", "C3", "L23", ""]


@pytest.mark.parametrize(
    ("case", "k", "same_verdict", "same_first_trip", "within_1_pct"),
    [("rts24", 1, 1, 1, 1), ("rts24", 2, 0.99, 0.99, 0.85), ("case39", 2, 0.97, 0.88, None)],
)
def test_agreement_with_ac_cfm(case, k, same_verdict, same_first_trip, within_1_pct):
    found = compare(case, k)
    assert found["solver_failures"] == 0
    assert found["same_verdict"] >= same_verdict
    assert found["same_first_trip"] >= same_first_trip
    assert within_1_pct is None or found["within_1_pct"] >= within_1_pct
    assert found["elns_mw"] == pytest.approx(found["their_elns_mw"], rel=0.2)


def test_neither_the_order_of_the_units_nor_the_base_power_changes_a_cascade():
    grid = read_grid(DATA / "cascade" / "rts24_solved.m")
    lines = grid.branches
    on_1000_mva = lines.replace(r_pu=10 * lines.r_pu, x_pu=10 * lines.x_pu, b_pu=lines.b_pu / 10)
    variants = (
        grid,
        replace(grid, generators=grid.generators.take(slice(None, None, -1))),
        replace(grid, base_mva=1000.0, branches=on_1000_mva),
    )
    given, reordered, rebased = (gb.Study(one, scenarios={"k": 2}, workers=1).assess() for one in variants)
    assert reordered.scenarios.shed_mw.tolist() == pytest.approx(given.scenarios.shed_mw.tolist(), abs=0.01)
    # Solver tolerances are in per unit, and a deep cascade can amplify them.
    assert np.mean(np.abs(rebased.scenarios.shed_mw - given.scenarios.shed_mw) < 1) > 0.99
