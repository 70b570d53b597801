"""The security commands."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import typer

from gridbrace.cli.app import screen_app
from gridbrace.cli.options import Build, Result, Study, names, study_command

_Rates: TypeAlias = Annotated[Path | None, typer.Option(metavar="FILE", help="Failure rates of single components.")]
_WriteScenarios: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the weighted contingencies as a new CSV file for `plan`.")
]


@study_command(screen_app, "risk-index")
def risk_index(
    study: Study,
    build: Build = None,
    rates: _Rates = None,
    machines: Annotated[Path | None, typer.Option(metavar="FILE", help="The units' dynamic data.")] = None,
    severity: Annotated[
        Literal["binary", "shed"] | None, typer.Option(help="1 for a severe outage, or the MW its cascade sheds.")
    ] = None,
    write_scenarios: _WriteScenarios = None,
) -> Result:
    """Rank components by their part in severe N-1 and N-2 outages.

    Example: gridbrace screen risk-index ieee39 --out runs/index
    """
    settings = {"rates_file": rates, "machines_file": machines, "severity": severity}
    return _screen(study, "risk-index", build, write_scenarios, settings)


@study_command(screen_app)
def operational(
    study: Study,
    build: Build = None,
    rates: _Rates = None,
    lead_time: Annotated[float | None, typer.Option(metavar="HOURS", help="How far ahead outages count.")] = None,
    outage: Annotated[
        list[str] | None, typer.Option(metavar="IDS", help="List this outage's voltages and loadings too.")
    ] = None,
    write_scenarios: _WriteScenarios = None,
) -> Result:
    """The risk of overloads, bad voltages and collapse in the hours ahead.

    Example: gridbrace screen operational ieee39 --outage 29,35
    """
    settings = {"rates_file": rates, "lead_time_hours": lead_time, "show_outage": names(outage) or None}
    return _screen(study, "operational", build, write_scenarios, settings)


def _screen(
    study: Study,
    kind: Literal["risk-index", "operational"],
    build: list[str] | None,
    scenario_file: Path | None,
    settings: dict[str, Any],
) -> Result:
    from gridbrace.analyses.screens.contingency_result import require_new_csv

    if scenario_file:
        require_new_csv(scenario_file)
    changes = {f"security.{key}": value for key, value in settings.items() if value is not None}
    result = study.with_settings(changes).screen(kind, names(build))
    if scenario_file:
        result.write_scenarios(scenario_file)
    return result
