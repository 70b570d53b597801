"""Warnings of what would make a study meaningless."""

from typing import TYPE_CHECKING

from powergrid.errors import Problem

if TYPE_CHECKING:
    from gridbrace.workbench import Workbench


def base_case_warnings(bench: "Workbench") -> list[Problem]:
    return list(bench.grid.warnings)
