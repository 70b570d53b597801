"""Which function does each screening."""

from importlib import import_module

from gridbrace.result import Result
from gridbrace.workbench import Names, Workbench
from powergrid.errors import bad_input, suggest

# Each is a module of this package with `screen(bench, build)`.
_KINDS = ("risk-index", "operational", "emergent", "transient")


def screen(bench: Workbench, kind: str, build: Names) -> Result:
    if kind not in _KINDS:
        raise bad_input("screen", f"'{kind}' is not a screening", suggest(kind, _KINDS))
    result: Result = import_module(f"gridbrace.analyses.screens.{kind.replace('-', '_')}").screen(bench, build)
    return result
