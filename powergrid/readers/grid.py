"""One way in for every kind of grid."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from powergrid.errors import bad_input
from powergrid.model import Grid
from powergrid.readers.matpower import read_matpower
from powergrid.readers.settings import GridSettings
from powergrid.topology import switch_off_unsupplied


def read_grid(source: object, settings: GridSettings | None = None) -> Grid:
    """`source` is a path or a network object. `settings.file` is not looked at."""
    settings = settings or GridSettings()
    with np.errstate(all="ignore"):
        grid = _read(source, settings)
    return _adjusted(switch_off_unsupplied(grid), settings)


def _read(source: object, settings: GridSettings) -> Grid:
    if isinstance(source, Grid):
        return source
    path = Path(str(source))
    if hasattr(source, "snapshots") or path.is_dir() or path.suffix == ".nc":
        from powergrid.readers import pypsa_tables as tables
        from powergrid.readers.pypsa import read_pypsa

        if hasattr(source, "snapshots"):
            return read_pypsa(tables.from_network(source), settings, "the PyPSA network")
        return read_pypsa(tables.from_folder(path) if path.is_dir() else tables.from_netcdf(path), settings, str(path))
    if path.is_file():
        return read_matpower(path)
    raise bad_input(path, "there is no such file", "Check the path")


def _adjusted(grid: Grid, settings: GridSettings) -> Grid:
    if settings.rating_factor:
        from powergrid.ratings import rated_by_flow

        keep_ratings = settings.rating_scope == "unrated"
        grid = rated_by_flow(grid, settings.rating_factor, keep_ratings, settings.rating_floor_mva)
    if settings.load_mw and not grid.load_mw:
        raise bad_input("grid.load_mw", "the grid has no load to scale", "Add loads to the grid")
    factor = settings.load_scale * (settings.load_mw / grid.load_mw if settings.load_mw else 1.0)
    if factor == 1:
        return grid
    note = f"Loads and unit set-points are scaled by {factor:.4g}, from {grid.load_mw:,.1f} MW of load"
    return replace(grid.with_scaled_load(factor), assumptions=(*grid.assumptions, note))
