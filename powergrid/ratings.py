"""Ratings for grids that come without them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from powergrid.errors import Problem, bad_input
from powergrid.model import Grid
from powergrid.readers.tables import Row, convert_rows, read_table, require_once


def rated_by_table(grid: Grid, path: Path) -> Grid:
    rating_mva = grid.branches.rating_mva.copy()

    def rate(row: Row) -> str:
        branch = grid.find_branch(row.text("id"), row.at("id"))
        rating_mva[list(branch.rows)] = row.number("rating_mva", least=0) or np.inf
        return branch.id

    rows = read_table(path, "ratings", ["id", "rating_mva"], ["note"])
    require_once(convert_rows(rows, rate), rows, "id")
    note = f"{len(rows)} branches have the ratings of {path.name}"
    return replace(grid, branches=grid.branches.replace(rating_mva=rating_mva), assumptions=(*grid.assumptions, note))


def rated_by_flow(grid: Grid, factor: float, keep_ratings: bool, floor_mva: float | None) -> Grid:
    """Rate branches at a multiple of their base flow. The floor keeps an idle one from tripping at any change."""
    from powergrid.flow import solve_flow  # Numba is slow to import, and reading does not need it

    flow, branches = solve_flow(grid), grid.branches
    if not flow.converged:
        cause = "the file's own power flow has no solution, so there is no base flow"
        raise bad_input("grid.rating_factor", cause, "Give the grid a dispatch that solves, or ratings of its own")
    chosen = branches.in_service & ~(np.isfinite(branches.rating_mva) & keep_ratings)
    if not chosen.any():
        unused = Problem(
            "grid.rating_factor", "it is not used, as every branch has a rating", "Set rating_scope = 'all'"
        )
        return replace(grid, warnings=(*grid.warnings, unused))
    floor_mva = floor_mva or float(flow.mean_mva[branches.in_service].mean()) / 10 or np.inf
    rating_mva = np.where(chosen, np.maximum(factor * flow.mean_mva, floor_mva), branches.rating_mva)
    note = f"{chosen.sum()} branches are rated at {factor:g} times their base flow, and at least {floor_mva:.3g} MVA"
    return replace(grid, branches=branches.replace(rating_mva=rating_mva), assumptions=(*grid.assumptions, note))
