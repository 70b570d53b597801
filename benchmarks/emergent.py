"""Ranking all German lines, with their second-stage failures: `python -m benchmarks.emergent scigrid-de.nc`."""

import json
import sys

from benchmarks.measuring import run_command, show

_SETTINGS = (
    "emergent.generators=*Wind*,*Solar*",
    "emergent.correlation_km=100",
    "emergent.opf_limit_share=0.8",
    "grid.snapshot=11",
)


def main(grid_file: str) -> None:
    command = ["screen", "emergent", grid_file, "--json", *(f"--set={setting}" for setting in _SETTINGS)]
    finished = min(run_command(*command) for _ in range(2))
    lines = json.loads(finished.output)["lines"]
    work = f"Emergent failures of {len(lines)} German branches to the second stage, with start-up and the DC OPF"
    show(work, f"{finished.seconds:.1f} s", "under 10 s", finished.seconds < 10)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
