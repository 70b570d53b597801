"""The screening for failures that emerge from noise."""

from typing import Annotated, Any

import typer

from gridbrace.cli.app import screen_app
from gridbrace.cli.options import Build, Result, Study, names, study_command

_USUAL_SHARES = (0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)


@study_command(screen_app)
def emergent(
    study: Study,
    build: Build = None,
    paper_setup: Annotated[
        bool, typer.Option("--paper-setup", help="The set-up of Tables IV and V of Nesti, Zocca and Zwart.")
    ] = False,
    trade_off: Annotated[
        bool, typer.Option("--trade-off", help="Add prices against failure probability, at 70 to 100 % of the limits.")
    ] = False,
) -> Result:
    """Lines that noise in the injections is likeliest to overload.

    Example: gridbrace screen emergent case118.m --paper-setup
    """
    changes: dict[str, Any] = {"paper_setup": True} if paper_setup else {}
    if trade_off and not study.settings["emergent"]["trade_off_shares"]:
        changes["trade_off_shares"] = _USUAL_SHARES
    return study.with_settings(emergent=changes).screen("emergent", names(build))
