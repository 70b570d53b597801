"""Commands that get a study ready, and a planned grid back out."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from gridbrace.cli.app import app
from gridbrace.cli.options import Build, Json, Result, Study, names, study_command
from gridbrace.cli.output import say, show


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="A bundled study.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="By default, a new folder NAME.")] = None,
    as_json: Json = False,
) -> None:
    """List the bundled studies, or copy one out to edit.

    Example: gridbrace example rts24 my-study
    """
    from gridbrace.bundled import copy_study, titles

    if name is None:
        rows = [{"name": name, "title": title} for name, title in titles().items()]
        say(json.dumps({"studies": rows}) if as_json else "\n".join("{name:14}{title}".format(**row) for row in rows))
    else:
        file = copy_study(name, folder or Path(name))
        say(json.dumps({"study_file": str(file)}) if as_json else f"Wrote {file}. Next: gridbrace check {file}")


@app.command()
def init(
    grid: Annotated[str, typer.Argument(metavar="GRID", help="A MATPOWER, pandapower or PyPSA file.")],
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="By default, the working folder.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The same as DIR.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A key of the study: grid.rating_factor=1.5.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Fixes every random draw.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="1 runs in process.")] = None,
    as_json: Json = False,
) -> None:
    """Write a first study for a grid, with proposed candidates.

    Example: gridbrace init my_grid.m my-study
    """
    from gridbrace.analyses.init import init as start
    from gridbrace.study import load_study
    from gridbrace.study_file import parse_assignments

    changes = parse_assignments(assignments or []) | ({} if seed is None else {"seed": seed})
    with redirect_stdout(sys.stderr):
        result = start(load_study(grid, workers=workers).with_settings(changes)._bench, folder or out or Path())
    show(result, as_json)


@study_command(app, exit_status=lambda result: 0 if result.ok else 2)
def check(study: Study) -> Result:
    """Show what was read, every problem, and the work of a run.

    Example: gridbrace check rts24
    """
    result = study.check()
    for error in result.errors:
        say(f"Error: {error}", sys.stderr)
    return result


@study_command(app)
def export(
    study: Study,
    to: Annotated[Path, typer.Option(metavar="FILE", help="A new MATPOWER (.m) or pandapower (.json) file.")],
    build: Build = None,
) -> Result:
    """Write the grid with a portfolio built and its dispatch set.

    Example: gridbrace export rts24 --build T10-12,L12-23 --to planned.m
    """
    from gridbrace.analyses.export import exported

    return study._keep(exported(study._bench, to, names(build)))
