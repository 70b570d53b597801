"""Make the candidates of the `germany` study from an assessment of the existing grid.

python -m studies.propose_germany scigrid-de.nc > studies/germany/candidates.csv
"""

import math
import sys
from pathlib import Path
from typing import Any

from gridbrace.study_file import read_study, with_changes
from gridbrace.workbench import Workbench
from planning.proposal import propose_candidates
from powergrid.csv_text import csv_text
from powergrid.model import Grid

_OF_EACH_KIND = 7
# Other draws than the study's, so that the candidates are not fitted to the sample that judges them.
_ASSESSMENT = {"candidates.file": None, "scenarios.sample": 5000, "scenarios.seed": 2025}
_KM_PER_DEGREE = 111.2

# Illustrative, in M$.
_LINE_BAYS, _LINE_PER_KM = 60.0, 3.0
_BATTERY_SITE, _BATTERY_PER_MW = 5.0, 0.25
_VAR_SITE, _VAR_PER_MVAR = 3.0, 0.08


def proposed_rows(bench: Workbench) -> list[dict[str, Any]]:
    evaluator, grid = bench.evaluator, bench.dispatched_grid(())
    counts = {"lines": 3 * _OF_EACH_KIND, "batteries": _OF_EACH_KIND, "var_devices": _OF_EACH_KIND}
    rows = propose_candidates(grid, evaluator.traces(()), evaluator.weights, (), **counts)
    return [
        row | {"cost": round(_cost(row, grid)), "note": row["note"].partition("reason: ")[2]}
        for kind in ("line", "battery", "var")
        for row in [row for row in rows if row["kind"] == kind][:_OF_EACH_KIND]
    ]


def _cost(row: dict[str, Any], grid: Grid) -> float:
    if row["kind"] == "battery":
        return _BATTERY_SITE + _BATTERY_PER_MW * float(row["p_mw"])
    if row["kind"] == "var":
        return _VAR_SITE + _VAR_PER_MVAR * float(row["q_mvar"])
    ends = [grid.bus_rows[row["bus"]], grid.bus_rows[row["to_bus"]]]
    (west, east), (south, north) = grid.buses.x[ends], grid.buses.y[ends]
    degrees = math.hypot((east - west) * math.cos(math.radians(south)), north - south)
    return _LINE_BAYS + _LINE_PER_KM * _KM_PER_DEGREE * degrees


if __name__ == "__main__":
    settings = with_changes(read_study("germany"), _ASSESSMENT | {"grid.file": Path(sys.argv[1])})
    sys.stdout.write(csv_text(proposed_rows(Workbench(settings))))
