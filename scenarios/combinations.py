"""All N-k outages."""

import math
from itertools import chain, combinations

import numpy as np

from cascade.scenario_set import ScenarioSet
from powergrid.errors import bad_input
from powergrid.model import Element, Grid

MOST_SCENARIOS = 5_000_000


def failing_elements(grid: Grid, generators: bool) -> list[Element]:
    """What is in service: branches and DC lines, then units if asked."""
    return [
        element
        for element in grid.elements.values()
        if grid.is_in_service(element)
        and (element.table == "branches" or generators or grid.generators.partner[element.rows[0]] >= 0)
    ]


def require_order(element_count: int, k: int) -> None:
    if k > element_count:
        cause = f"{k} outages at once are more than the {element_count} elements in service"
        raise bad_input("scenarios.k", cause, "Give a smaller k")


def all_combinations(elements: list[Element], k: int) -> ScenarioSet:
    require_order(len(elements), k)
    count = math.comb(len(elements), k)
    if count > MOST_SCENARIOS:
        size = f"{count:,}" if count < 10**15 else f"about 1e{len(str(count)) - 1}"
        cause = f"N-{k} on {len(elements):,} elements is {size} scenarios, above the limit of {MOST_SCENARIOS:,}"
        raise bad_input("scenarios.k", cause, "Draw a sample instead, such as scenarios.sample = 10000")
    members = np.fromiter(chain.from_iterable(combinations(range(len(elements)), k)), np.int64, count * k)
    return ScenarioSet.from_outages(elements, members, k * np.arange(count + 1), np.full(count, 1 / count))
