"""One way in for every kind of grid."""

from pathlib import Path

from powergrid.errors import bad_input
from powergrid.model import Grid
from powergrid.readers.matpower import read_matpower
from powergrid.readers.settings import GridSettings
from powergrid.topology import switch_off_unsupplied


def read_grid(source: object, settings: GridSettings | None = None) -> Grid:
    """`source` is a path or a network object. `settings.file` is not looked at."""
    settings = settings or GridSettings()
    if isinstance(source, Grid):
        grid = source
    elif (path := Path(str(source))).is_file():
        grid = read_matpower(path)
    else:
        raise bad_input(path, "there is no such file", "Check the path")
    grid = switch_off_unsupplied(grid)
    return grid if settings.load_scale == 1 else grid.with_scaled_load(settings.load_scale)
