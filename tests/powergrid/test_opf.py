from dataclasses import replace

import pytest

from powergrid.errors import InputError
from powergrid.model import PiecewiseCost, PolynomialCost
from powergrid.opf import least_cost
from powergrid.opf.least_cost import LeastCostOpf
from powergrid.readers.grid import read_grid
from tests.support.cases import pglib_case
from tests.support.small_grids import small_grid

# The AC objectives that PGLib-OPF publishes in its BASELINE.md.
PUBLISHED = {
    "case14_ieee": 2.1781e03,
    "case24_ieee_rts": 6.3352e04,
    "case118_ieee": 9.7214e04,
    "case300_ieee": 5.6522e05,
    "case500_goc": 4.5495e05,
    "case1354_pegase": 1.2588e06,
}


@pytest.mark.parametrize(
    ("solver", "name"), [("compiled", name) for name in PUBLISHED] + [("pyomo", name) for name in list(PUBLISHED)[:3]]
)
def test_published_objective(solver, name):
    solution = LeastCostOpf(read_grid(pglib_case(name))).solve(solver)
    assert (solution.status, solution.solver) == ("optimal", solver)
    assert solution.cost == pytest.approx(PUBLISHED[name], rel=1e-4)


def two_units(load_mw):
    steps = PiecewiseCost((0, 50, 100), (0, 500, 2000))  # 10, then 30 a MWh
    units = [(0, {"p_max_mw": 100, "cost": steps}), (1, {"p_max_mw": 100, "cost": PolynomialCost((7, 20))})]
    return small_grid([0, load_mw], [(0, 1, {})], units)


@pytest.mark.parametrize("solver", ["compiled", "pyomo"])
def test_piecewise_and_polynomial_costs(solver):
    solution = LeastCostOpf(two_units(120)).solve(solver)
    assert solution.point.p_mw == pytest.approx([50, 70], abs=1e-3)
    assert solution.cost == pytest.approx(500 + 7 + 70 * 20, abs=0.02)


def test_infeasibility_is_shown_by_what_is_missing():
    solution = LeastCostOpf(two_units(230)).solve()
    assert solution.status == "infeasible"
    assert solution.shortfall_mva == pytest.approx(30, abs=0.01)


def test_a_failure_goes_to_pyomo_and_is_never_called_infeasible(monkeypatch):
    monkeypatch.setattr(least_cost, "solve_opf", lambda *_: False)
    solution = LeastCostOpf(two_units(120)).solve()
    assert (solution.status, solution.solver) == ("optimal", "pyomo")
    monkeypatch.setattr("powergrid.opf.pyomo_model.run_solver", lambda *_: False)
    assert LeastCostOpf(two_units(230)).solve().status == "solver_failure"


def test_missing_costs_are_named():
    grid = two_units(120)
    with pytest.raises(InputError, match=r"gen:0, gen:1.*as_given"):
        LeastCostOpf(replace(grid, generators=grid.generators.replace(cost=None)))
