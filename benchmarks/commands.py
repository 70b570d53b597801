"""Start-up, first compilation and the main job, as a user meets them."""

import tempfile

from benchmarks.measuring import run_command, show


def main() -> None:
    seconds = min(run_command("--help").seconds for _ in range(3))
    show("`gridbrace --help`", f"{seconds:.2f} s", "under 0.5 s", seconds < 0.5)
    with tempfile.TemporaryDirectory() as cache:
        empty = {"GRIDBRACE_CACHE_DIR": cache}
        cold = run_command("plan", "rts24", "--budget", 3, environment=empty).seconds
        show("`plan rts24 --budget 3`, the first time", f"{cold:.0f} s", "about 180 s at most", cold < 180)
        warm = run_command("plan", "rts24", "--budget", 3, environment=empty).seconds
        show("The same after that", f"{warm:.0f} s", "about 60 s at most", warm < 60)
    with tempfile.TemporaryDirectory() as cache:
        empty = {"GRIDBRACE_CACHE_DIR": cache}
        cold, *later = (run_command("assess", "three-bus", environment=empty).seconds for _ in range(4))
        show("First compilation", f"{cold - min(later):.0f} s", "under 90 s", cold - min(later) < 90)
        show("`assess three-bus`, warm", f"{min(later):.1f} s", "under 3 s", min(later) < 3)


if __name__ == "__main__":
    main()
