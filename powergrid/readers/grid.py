"""One way in for every kind of grid."""

from pathlib import Path

from powergrid.errors import bad_input
from powergrid.model import Grid
from powergrid.readers.matpower import read_matpower
from powergrid.topology import switch_off_unsupplied


def read_grid(source: object) -> Grid:
    if isinstance(source, Grid):
        return switch_off_unsupplied(source)
    path = Path(str(source))
    if not path.is_file():
        raise bad_input(path, "there is no such file", "Check the path")
    return switch_off_unsupplied(read_matpower(path))
