"""The options that commands share, and the decorator that gives them to a command."""

import inspect
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import typer

from gridbrace.cli.output import show

if TYPE_CHECKING:
    from gridbrace.result import Result
    from gridbrace.study import Study
else:
    Result = Study = Any

__all__ = [
    "Budget",
    "Budgets",
    "Build",
    "Force",
    "Json",
    "Method",
    "Result",
    "Study",
    "names",
    "study_command",
]

Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Build: TypeAlias = Annotated[
    list[str] | None, typer.Option(metavar="NAMES", help="Candidates to build, such as B1,T10-12.")
]
Budget: TypeAlias = Annotated[float, typer.Option(help="The most to spend, in the unit of the candidates' costs.")]
Budgets: TypeAlias = Annotated[str, typer.Option(metavar="LIST", help="Such as 0..7, 100..900:200 or 100,300,500.")]
Method: TypeAlias = Annotated[Literal["ga", "enumerate"] | None, typer.Option(help="How to search.")]
Force: TypeAlias = Annotated[bool, typer.Option("--force", help="Enumerate whatever the size.")]

_STUDY = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, a bundled study's name, or a grid file.")]
_SHARED = {
    "response": Annotated[
        Literal["cascade", "corrective"] | None, typer.Option(help="How the grid answers a trigger.")
    ],
    "seed": Annotated[int | None, typer.Option(metavar="N", help="Fixes every random draw.")],
    "grid": Annotated[Path | None, typer.Option(metavar="FILE", help="Use this grid file instead of the study's.")],
    "assignments": Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study file: scenarios.k=2."),
    ],
    "out": Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a run folder with a report, or resume from it.")
    ],
    "workers": Annotated[
        int | None, typer.Option(metavar="N", help="1 runs in process. Default: all cores, if it pays.")
    ],
    "ray_address": Annotated[str | None, typer.Option(metavar="ADDR", help="Run on an existing Ray cluster.")],
}

Command = Callable[..., Result]


def study_command(
    group: typer.Typer, name: str | None = None, *, exit_status: Callable[[Result], int] = lambda _result: 0
) -> Callable[[Command], Command]:
    """Register `command(study, ...)`, which returns a result, with STUDY and the shared options added."""

    def register(command: Command) -> Command:
        def run(source: str, as_json: bool, **arguments: Any) -> None:
            shared = {option: arguments.pop(option) for option in _SHARED}
            # A library's chatter must not end up in the JSON.
            with redirect_stdout(sys.stderr):
                result = command(_open_study(source, **shared), **arguments)
            show(result, as_json)
            raise typer.Exit(exit_status(result))

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = [one.replace(kind=keyword) for one in list(inspect.signature(command).parameters.values())[1:]]
        parameters = [
            inspect.Parameter("source", keyword, annotation=_STUDY),
            *own,
            inspect.Parameter("as_json", keyword, annotation=Json, default=False),
            *(inspect.Parameter(option, keyword, annotation=kind, default=None) for option, kind in _SHARED.items()),
        ]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        group.command(name or command.__name__, help=inspect.getdoc(command))(run)
        return command

    return register


def names(lists: list[str] | None) -> str:
    """An option that is given several times counts as one list."""
    return ",".join(lists or [])


def _open_study(
    source: str,
    response: str | None,
    seed: int | None,
    grid: Path | None,
    assignments: list[str] | None,
    **running: Any,
) -> Study:
    from gridbrace.study import load_study
    from gridbrace.study_file import parse_assignments

    flags: dict[str, Any] = {"objective.response": response, "seed": seed, "grid.file": grid}
    changes = parse_assignments(assignments or []) | {key: value for key, value in flags.items() if value is not None}
    if "scenarios.file" in changes:
        changes = {"scenarios.kind": "file"} | changes
    study = load_study(source, **changes | running)
    study._bench.command_line = ("gridbrace", *sys.argv[1:])
    return study
