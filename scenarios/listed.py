"""Scenarios that the user lists."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cascade.scenario_set import Change, ScenarioSet, outage_of
from powergrid.errors import bad_input
from powergrid.model import Element, Grid
from powergrid.readers.tables import Row, convert_rows, read_table

_SEPARATORS = re.compile(r"[\s,;]+")


def read_scenarios(source: Any, grid: Grid) -> ScenarioSet:
    """From a file, a DataFrame, or a list whose items are rows, outage texts or lists of ids."""
    if isinstance(source, list | tuple):
        source = [item if isinstance(item, Mapping) else {"outage": _as_text(item)} for item in source]
    rows = read_table(source, "scenarios", ["outage"], ["weight", "name"])
    if not rows:
        raise bad_input(source if source is not None else "scenarios", "it lists no scenario", "Add a row")
    weighted = any("weight" in row for row in rows)

    def convert(row: Row) -> tuple[list[Change], float]:
        elements = parse_outage(row.text("outage"), grid, row.at("outage"))
        return outage_of(elements), row.number("weight", least=0) if weighted else 1.0

    triggers, weights = zip(*convert_rows(rows, convert), strict=True)
    if not sum(weights) > 0:
        raise rows[0].error("weight", "all weights are 0", "Give at least one scenario a positive weight")
    names = tuple(row.text("name", "") for row in rows)
    return replace(ScenarioSet.from_changes(triggers, weights), names=names if any(names) else None)


def parse_outage(outage: str | int | Iterable[str | int], grid: Grid, place: object) -> list[Element]:
    """Ids separated by spaces or commas. An id may hold spaces itself: the longest that the grid knows wins."""
    text, elements = _as_text(outage).strip(" ,;"), []
    while text:
        ends = [gap.start() for gap in _SEPARATORS.finditer(text[:400])] + [len(text)]
        end = next((end for end in reversed(ends) if text[:end] in grid.elements), ends[0])
        element = grid.find_element(text[:end], place)
        if not grid.is_in_service(element):
            raise bad_input(place, f"{element.id} is out of service already", "Name only elements in service")
        elements.append(element)
        text = _SEPARATORS.sub("", text[end:], count=1)
    return list(dict.fromkeys(elements))


def _as_text(outage: Any) -> str:
    return " ".join(map(str, outage)) if isinstance(outage, Iterable) and not isinstance(outage, str) else str(outage)
