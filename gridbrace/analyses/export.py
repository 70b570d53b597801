"""The way back: a planned grid for pandapower or MATPOWER."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from gridbrace.arguments import Names
from gridbrace.result import Result, Rows
from gridbrace.workbench import Workbench
from gridbrace.writing import require_new, write_new
from powergrid.errors import SolverError, bad_input
from powergrid.flow import solve_flow
from powergrid.model import Grid
from powergrid.readers.formats import format_of
from powergrid.writers.matpower import matpower_text


class Exported(Result):
    command = "export"

    def _summary(self) -> list[str | Rows]:
        built = ", ".join(self._data["portfolio"]) or "nothing"
        return [f"Wrote {self._data['file']}: {self._data['study']} with {built} built."]


def planned_grid(bench: Workbench, build: Names) -> Grid:
    """The grid as its cascades start from it, without the candidates that are not built."""
    portfolio = bench.portfolio(build)
    grid = bench.dispatched_grid(portfolio)
    # With the losses shared out, a single slack finds the same voltages.
    flow = solve_flow(grid, distributed_slack=True)
    if not flow.converged:
        raise SolverError(f"{bench.name}: the power flow of the planned grid did not converge.")
    grid = flow.point.applied_to(grid)
    branch_rows = [*range(len(bench.grid.branches)), *bench.candidates.branch_rows(portfolio)]
    devices = grid.devices.take(list(bench.candidates.device_rows(portfolio)))
    return replace(grid, name=bench.name, branches=grid.branches.take(branch_rows), devices=devices)


def to_pandapower(bench: Workbench, build: Names) -> Any:
    from powergrid.writers.pandapower import new_network
    from powergrid.writers.pandapower_update import updated_network

    grid, source = planned_grid(bench, build), bench.objects.get("grid", bench.settings.grid.file)
    if not isinstance(source, Grid) and format_of(source) == "pandapower":
        return updated_network(source, bench.settings.grid, grid)
    return new_network(grid)


def export(bench: Workbench, path: Path, build: Names) -> Exported:
    path, build = path.expanduser(), bench.candidates.names(bench.portfolio(build))
    if path.suffix.lower() not in (".m", ".json"):
        raise bad_input(path, "its ending names no format", "End it in .m for MATPOWER, or .json for pandapower")
    require_new([path])
    if path.suffix.lower() == ".m":
        write_new(path, matpower_text(planned_grid(bench, build), path.stem).encode())
    else:
        import pandapower

        write_new(path, pandapower.to_json(to_pandapower(bench, build)).encode())
    return Exported(bench, {"file": str(path), "portfolio": build}, bench.grid.warnings)
