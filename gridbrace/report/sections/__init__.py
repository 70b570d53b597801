"""Each module here adds sections to the reports of some commands. It holds:

- `COMMANDS`, the `Result.command` of each result that it serves, or nothing to serve all;
- `sections(run)`, which yields `Section`s from the run's plain data alone;
- optionally `details(result)`, whose keys join details.json, for what the result's JSON lacks.
"""

import pkgutil
from importlib import import_module
from types import ModuleType


def modules_for(command: str) -> list[ModuleType]:
    modules = [import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    return [module for module in modules if command in getattr(module, "COMMANDS", (command,))]
