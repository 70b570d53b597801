"""The one reader of planners' tables."""

import csv
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from powergrid.errors import InputError, Problem, bad_input, suggest

Item = TypeVar("Item")


@dataclass(frozen=True)
class Row:
    place: str  # the file and line, for messages
    cells: Mapping[str, str]  # by column name in lower case; empty cells are left out

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def text(self, column: str, default: str | None = None) -> str:
        if column in self:
            return self.cells[column]
        if default is None:
            raise self.error(column, "it is empty", "Fill it in")
        return default

    def number(self, column: str, default: float | None = None, *, least: float = -math.inf) -> float:
        if column not in self and default is not None:
            return default
        try:
            value = float(text := self.text(column))
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            value = math.nan
        if not math.isfinite(value):
            raise self.error(column, f"'{text}' is not a number", "Write a plain number such as 1.5")
        if value < least:
            raise self.error(column, f"{text} is below {least:g}", f"Give {least:g} or more")
        return value

    def flag(self, column: str, default: bool = False) -> bool:
        word = self.text(column, str(default)).lower()
        if word not in ("true", "yes", "1", "1.0", "false", "no", "0", "0.0"):
            raise self.error(column, f"'{word}' is neither yes nor no", "Write true or false")
        return word in ("true", "yes", "1", "1.0")

    def choice(self, column: str, choices: Collection[str], default: str | None = None) -> str:
        word = self.text(column, default).lower()
        if word not in choices:
            raise self.error(column, f"'{word}' is not known", suggest(word, choices))
        return word

    def at(self, column: str) -> str:
        return f"{self.place}, column {column}"

    def error(self, column: str, cause: str, remedy: str) -> InputError:
        return bad_input(self.at(column), cause, remedy)


def read_table(source: Any, what: str, required: Collection[str], optional: Collection[str] | None = ()) -> list[Row]:
    """`source` is a path, a DataFrame or a list of dicts. With `optional` None, any further column is taken."""
    if isinstance(source, str | Path):
        if not Path(source).is_file():
            raise bad_input(source, f"there is no such {what} file", "Check the path")
        with Path(source).open(encoding="utf-8-sig", newline="") as file:
            records: list[Any] = list(csv.DictReader(file))
        name, first_line = str(source), 2
    else:
        records = source.to_dict("records") if hasattr(source, "to_dict") else list(source)
        name, first_line = what, 1
    columns = {str(column).strip().lower() for record in records for column in record}
    for column in sorted(set(required) - columns):
        raise bad_input(name, f"it has no column {column}", "Add that column")
    if optional is not None:
        for column in sorted(columns - {*required, *optional}):
            raise bad_input(name, f"the column '{column}' is not known", suggest(column, [*required, *optional]))
    rows = []
    for line, record in enumerate(records, first_line):
        cells = {str(key).strip().lower(): str(value).strip() for key, value in record.items()}
        rows.append(Row(f"{name}, row {line}", {k: v for k, v in cells.items() if v not in ("", "nan", "None")}))
    return rows


def convert_rows(rows: Iterable[Row], convert: Callable[[Row], Item]) -> list[Item]:
    """Convert every row, and report the problems of all of them together."""
    items: list[Item] = []
    problems: list[Problem] = []
    for row in rows:
        try:
            items.append(convert(row))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return items
