"""The two groups that commands register with."""

import typer

_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 110}

# Plain help text: the decorated kind takes several times as long to appear.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings=_SETTINGS,
)
screen_app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Find where the grid is weak: four screenings."
)
