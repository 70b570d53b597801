"""The command line: a thin layer over `gridbrace.Study`. Nothing heavy is imported until a command runs."""

import os
import sys
from typing import Annotated

import typer

from gridbrace.cli import emergent, inputs, planning, quake, report, security, states, transient
from gridbrace.cli.app import app, screen_app
from gridbrace.cli.output import say
from gridbrace.version import __version__
from powergrid.errors import InputError, SolverError

__all__ = ["emergent", "inputs", "main", "planning", "quake", "report", "security", "states", "transient"]

app.add_typer(screen_app, name="screen")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridbrace {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plan transmission investments against cascading blackouts.

    Example: gridbrace plan rts24 --budget 3
    """


def main() -> None:
    """Exit with 0 when done, 2 on bad input, 130 when interrupted, and 1 otherwise."""
    try:
        app(prog_name="gridbrace")
    except InputError as error:
        for problem in error.problems:
            say(f"Error: {problem}", sys.stderr)
        sys.exit(2)
    except SolverError as error:
        say(f"Solver failure: {error}", sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
