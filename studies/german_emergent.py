"""The German lines that wind and sun are likeliest to overload, and what a wider margin costs.

    python german_emergent.py scigrid-de.nc --hour 11 --out german-emergent

The grid is PyPSA's SciGRID example (PyPSA Contributors, CC-BY-4.0). It has one day of weather, too little to fit a
covariance to, so the noise is a distance model unless --series names tables of a longer period.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import gridbrace as gb

# Without relief on these lines no dispatch keeps the whole grid within 70 % of its limits.
BOTTLENECKS = ("line:316", "line:527", "line:602")


def screen(options: argparse.Namespace) -> gb.Result:
    noise = {
        "generators": ["*Wind*", "*Solar*"],
        "std_share": options.std_share,
        "correlation_km": options.correlation_km,
    }
    twins = [{"name": f"twin of {line}", "kind": "line", "like": line, "cost": 1} for line in BOTTLENECKS]
    study = gb.Study(
        {"file": options.grid, "snapshot": options.hour},
        twins,
        workers=options.workers,
        emergent={
            **({"series": [{"file": file} for file in options.series]} if options.series else noise),
            "slack": "even",
            "opf_limit_share": options.limit_share,
            "trade_off_shares": options.trade_off,
        },
    )
    return study.screen("emergent", build=[f"twin of {line}" for line in BOTTLENECKS])


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("grid", type=Path, help="the SciGRID network as a netCDF file")
    parser.add_argument("--hour", type=int, default=11)
    parser.add_argument("--limit-share", type=float, default=0.7, help="of its limit that a line is dispatched to")
    parser.add_argument("--trade-off", type=float, nargs="*", default=[0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0])
    parser.add_argument("--std-share", type=float, default=0.15, help="of the available wind and solar power")
    parser.add_argument("--correlation-km", type=float, default=100.0)
    parser.add_argument("--series", type=Path, nargs="+", help="tables of MW by bus, one for each source")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a folder for the report")
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    try:
        result = screen(options)
        print(result)
        if options.out:
            print(f"Report: {result.save(options.out)}")
    except (gb.InputError, gb.SolverError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, gb.InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
