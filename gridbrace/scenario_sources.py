"""Which function makes the scenarios of each `scenarios.kind`."""

from importlib import import_module
from typing import TYPE_CHECKING

from cascade.scenario_set import ScenarioSet
from powergrid.errors import bad_input
from scenarios.combinations import all_combinations, failing_elements, require_order
from scenarios.listed import read_scenarios
from scenarios.sampling.uniform import sample_combinations, sample_listed

if TYPE_CHECKING:
    from gridbrace.workbench import Workbench

# Each has `make_scenarios(bench, seed)`, and takes the number of its draws from `scenarios.sample`.
_MODULES = {
    "seismic": "gridbrace.analyses.quake",
    "emergent": "gridbrace.analyses.emergent",
    "transient": "gridbrace.analyses.transient",
}


def make_scenarios(bench: "Workbench", seed: int) -> ScenarioSet:
    settings = bench.settings.scenarios
    table = bench.objects.get("scenarios", settings.file)
    kind = settings.kind or ("n-k" if table is None else "file")
    if kind in _MODULES:
        scenarios: ScenarioSet = import_module(_MODULES[kind]).make_scenarios(bench, seed)
        return scenarios
    if kind == "n-k":
        elements = failing_elements(bench.grid, settings.generators)
        if settings.sample is None:
            return all_combinations(elements, settings.k)
        require_order(len(elements), settings.k)
        return sample_combinations(elements, settings.k, settings.sample, seed)
    if table is None:
        raise bad_input("scenarios.file", "the kind is 'file', but no file is named", "Name the table of scenarios")
    listed = read_scenarios(table, bench.grid)
    return listed if settings.sample is None else sample_listed(listed, settings.sample, seed)
