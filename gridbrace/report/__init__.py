"""The HTML report, its figures, and the tables as CSV and xlsx."""

from pathlib import Path
from typing import Any

from gridbrace.result import Result


def report_files(result: Result) -> dict[str, bytes]:
    """By path within a run folder."""
    return {f"tables/{name}.csv": table.to_csv(index=False).encode() for name, table in result.tables.items()}


def write_report(result: Result, path: Path) -> Path:
    raise NotImplementedError


def figures_of(result: Result) -> dict[str, Any]:
    raise NotImplementedError
