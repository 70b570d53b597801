"""The screening for overloads in the swings after a fault."""

from typing import Annotated, Literal

import typer

from gridbrace.cli.app import screen_app
from gridbrace.cli.options import Build, Result, Study, names, study_command


@study_command(screen_app)
def transient(
    study: Study,
    build: Build = None,
    fault: Annotated[Literal["three-phase", "single-phase"] | None, typer.Option(help="The kind of fault.")] = None,
) -> Result:
    """Lines that the swings after a fault overload.

    Example: gridbrace screen transient rts24 --fault single-phase
    """
    return study.with_settings(transient={"fault": fault} if fault else {}).screen("transient", names(build))
