"""Commands about one state of the grid, or one portfolio."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gridbrace.cli.app import app
from gridbrace.cli.options import Build, Result, Study, names, study_command


@study_command(app, exit_status=lambda result: 0 if result.converged else 1)
def flow(
    study: Study,
    build: Build = None,
    distributed_slack: Annotated[bool, typer.Option("--distributed-slack", help="Share the slack by Pmax.")] = False,
    q_limits: Annotated[bool, typer.Option("--q-limits", help="Hold units at their reactive limits.")] = False,
) -> Result:
    """The AC power flow of the file's own set-points.

    Example: gridbrace flow case118.m --json
    """
    return study.flow(names(build), distributed_slack=distributed_slack, q_limits=q_limits)


@study_command(app, exit_status=lambda result: 0 if result.converged else 1)
def opf(
    study: Study,
    build: Build = None,
    solver: Annotated[Literal["compiled", "pyomo"], typer.Option(help="Which solver to use.")] = "compiled",
) -> Result:
    """The least-cost AC OPF.

    Example: gridbrace opf rts24 --solver pyomo
    """
    return study.opf(names(build), solver=solver)


@study_command(app)
def cascade(
    study: Study,
    outage: Annotated[list[str], typer.Option(metavar="IDS", help="What fails, such as 3,17 or line:4,gen:2.")],
    build: Build = None,
) -> Result:
    """One cascade, stage by stage.

    Example: gridbrace cascade rts24 --outage 3,17 --build B1,T10-12
    """
    return study.cascade(names(outage), names(build))


@study_command(app)
def assess(
    study: Study,
    build: Build = None,
    scenarios: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of outages to use instead.")] = None,
) -> Result:
    """The risk of one portfolio, scenario by scenario.

    Example: gridbrace assess rts24 --build T10-12
    """
    return study.assess(names(build), scenarios=scenarios)
