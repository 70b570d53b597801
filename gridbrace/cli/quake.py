"""The earthquake command."""

from gridbrace.cli.app import app
from gridbrace.cli.options import Build, Result, Study, names, study_command


@study_command(app)
def quake(study: Study, build: Build = None) -> Result:
    """Energy not supplied after earthquakes.

    Example: gridbrace quake rts24-quake --build H9-12
    """
    return study.quake(names(build))
