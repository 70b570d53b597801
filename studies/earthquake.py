"""An earthquake under any grid with real coordinates, and what to build against it.

    python earthquake.py grid.json --magnitude 8.8 --depth-km 35 --latitude -35.846 --longitude -72.719

Longitudes and latitudes come from the grid file, or from a table given with --substations.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import gridbrace as gb


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parse(arguments)
    seismic = {key: vars(options)[key] for key in ("magnitude", "depth_km", "latitude", "longitude")}
    study = gb.load_study(
        options.grid,
        workers=options.workers,
        seismic=seismic | {"substations_file": options.substations},
        scenarios={"kind": "seismic", "sample": options.draws},
        objective={"response": options.response},
        dispatch={"method": options.dispatch},
    )
    existing = study.quake()
    _show(existing, options.out, "existing")
    if options.budget is None:
        return

    # Each of the most shaken substations can be hardened at a cost of 1, unless the planner brings a table.
    shaken = existing.substations.nlargest(options.consider, "pga_g")
    hardening = [
        {"name": f"harden {buses[0]}", "kind": "hardening", "bus": buses[0], "cost": 1} for buses in shaken["buses"]
    ]
    study = study.with_settings(candidates=options.candidates or hardening)
    plan = study.plan(options.budget)
    _show(plan, options.out, "plan")
    # The draws that chose the plan flatter it. Another seed gives fresh ones.
    fresh = study.with_settings({"scenarios.seed": (study.settings["scenarios"]["seed"] or study.settings["seed"]) + 1})
    for name, build in (("existing-fresh", []), ("planned-fresh", plan.portfolio)):
        _show(fresh.quake(build), options.out, name)


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("grid", help="a grid file, or a study file for its other settings")
    for name in ("--magnitude", "--depth-km", "--latitude", "--longitude"):
        parser.add_argument(name, type=float, required=True)
    parser.add_argument("--substations", type=Path, help="a table with bus, latitude and longitude")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--response", choices=["corrective", "cascade"], default="corrective")
    parser.add_argument("--dispatch", choices=["opf", "as_given", "secure"], default="opf")
    parser.add_argument("--budget", type=float, help="plan as well, with this much to spend")
    parser.add_argument("--candidates", type=Path, help="a table of candidates; by default hardening only")
    parser.add_argument("--consider", type=int, default=10, help="how many substations may then be hardened")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a folder for the reports")
    return parser.parse_args(arguments)


def _show(result: gb.Result, folder: Path | None, name: str) -> None:
    print(f"[{name}] {result}\n")
    if folder:
        print(f"Report: {result.save(folder / name)}\n")


if __name__ == "__main__":
    try:
        main()
    except (gb.InputError, gb.SolverError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, gb.InputError) else 1)
