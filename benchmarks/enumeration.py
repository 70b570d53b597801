"""The complete enumeration of rts24 at budget 5, with its dispatches and the start of Ray."""

import json

from benchmarks.measuring import run_command, show

_THESIS_SECONDS = 27_709  # Villamarín-Jácome (2025), Table 5.1, on a laptop


def main() -> None:
    run_command("assess", "rts24")  # compiles
    command = ("plan", "rts24", "--budget", 5, "--method", "enumerate", "--json", "--workers")
    one, two = (run_command(*command, workers) for workers in (1, 2))
    alone, plan = json.loads(one.output), json.loads(two.output)
    assert alone | {"seconds": 0} == plan | {"seconds": 0}, "the result depends on the workers"
    work = f"{plan['cascades_simulated']:,} cascades simulated, {plan['cascades_reused']:,} reused"
    figure = f"{two.seconds:.0f} s ({work}): 1/{_THESIS_SECONDS / two.seconds:.0f} of the thesis's time"
    show(f"{plan['portfolios_evaluated']:,} portfolios on two workers", figure, "under 277 s", two.seconds < 277)
    ratio = one.seconds / two.seconds
    show("The same on one worker", f"{one.seconds:.0f} s: {ratio:.2f} times as long", "at least 1.7", ratio >= 1.7)


if __name__ == "__main__":
    main()
