"""The bundled earthquake study, a plan against it, and bay sampling."""

import json

import numpy as np

from benchmarks.measuring import best_seconds, run_command, show
from scenarios.seismic.patterns import draw_patterns


def main() -> None:
    run_command("quake", "rts24-quake", "--set", "scenarios.sample=10")  # compiles
    for label, options in (("all cores", []), ("one core", ["--workers", 1])):
        finished = run_command("quake", "rts24-quake", "--json", *options)
        models = [json.loads(finished.output)[model] for model in ("monolithic", "bay_level")]
        failures, fallbacks = (sum(model[key] for model in models) for key in ("solver_failures", "opf_fallbacks"))
        figure = f"{finished.seconds:.0f} s, {failures} solver failures, {fallbacks} fallbacks"
        show(f"`quake rts24-quake`, 2 x 10,000 draws, {label}", figure, "under 60 s", finished.seconds < 60)
    seconds = run_command("plan", "rts24-quake", "--budget", 2, "--set", "scenarios.sample=1000").seconds
    show("`plan rts24-quake --budget 2` on 1,000 draws", f"{seconds:.0f} s")
    random = np.random.default_rng(1)
    draws = random.uniform(20, 600, 40), random.integers(0, 5, 10_000), random.random((10_000, 40))
    show("10,000 bay patterns of a 40-bay substation", f"{1000 * best_seconds(lambda: draw_patterns(*draws)):.0f} ms")


if __name__ == "__main__":
    main()
