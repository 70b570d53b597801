"""Commands that get a study ready, and a planned grid back out."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gridbrace.cli.app import app
from gridbrace.cli.options import Json
from gridbrace.cli.output import say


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
