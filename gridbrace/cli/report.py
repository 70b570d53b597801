"""The command that rebuilds a report."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridbrace.cli.app import app
from gridbrace.cli.options import Json
from gridbrace.cli.output import say


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A folder that a command wrote with --out.")],
    as_json: Json = False,
) -> None:
    """The HTML report of a finished run, without simulating.

    Example: gridbrace report runs/sweep
    """
    from gridbrace.report.rebuild import rebuild
    from gridbrace.run_folder import to_json

    written = rebuild(folder)
    for warning in written["warnings"]:
        say(f"Warning: {warning}", sys.stderr)
    if as_json:
        sys.stdout.write(to_json(written))
    else:
        say(f"Report: {written['report']}")
