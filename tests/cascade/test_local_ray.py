import ipaddress
import select
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from cascade.runner import Runner
from tests.support import ray_tasks
from tests.support.ray_processes import family, living, script, wait_until


def watch_until_working(driver):
    """Every address that its processes bind or connect to, from their start."""
    seen = set()
    while True:
        ready = select.select([driver.stdout], [], [], 0.3)[0]
        for process in family(driver):
            with suppress(psutil.Error):
                seen |= {end.ip for socket in process.net_connections() for end in (socket.laddr, socket.raddr) if end}
        if ready:
            assert driver.stdout.readline() == "working\n", driver.stderr.read()
            return seen


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, signal.SIGKILL, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)], ids=lambda s: s.name
)
def test_a_local_run_stays_on_loopback_and_no_process_outlives_it(stop, tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "cascade.py").write_text("raise SystemExit('a file of the working folder was run')")
    with script("work_until_stopped", cwd=tmp_path, HOME=str(tmp_path / "home")) as driver:
        addresses = watch_until_working(driver)
        processes = family(driver)
        (raylet,) = (process for process in processes if process.name() == "raylet")
        folder = Path(raylet.environ()["HOME"])
        # Without this file, Ray asks cloud metadata services, too briefly for the watch above to see.
        assert (folder / "ray_bootstrap_config.yaml").is_file()
        driver.send_signal(stop)
        driver.wait(60)
        wait_until(lambda: not living(processes), 10)
        errors = driver.stderr.read()
    assert addresses
    assert all(map(is_loopback, addresses)), addresses
    assert errors == ""
    assert not (tmp_path / "home" / ".ray").exists()
    assert not folder.exists()


@pytest.mark.parametrize(("workers", "seconds_each", "on_ray"), [(1, 99, False), (None, 0.001, False), (None, 1, True)])
def test_ray_starts_only_for_enough_work(workers, seconds_each, on_ray, monkeypatch):
    clock, handed_over = iter(range(1000)), []
    monkeypatch.setattr("cascade.runner.time.perf_counter", lambda: seconds_each * next(clock))
    monkeypatch.setattr("cascade.runner.usable_cores", lambda: 2)
    monkeypatch.setattr(Runner, "_on_ray", lambda _runner, _function, _shared, tasks: handed_over.extend(tasks) or [])
    done = list(Runner(workers).map(ray_tasks.refuse_odd, None, range(0, 200, 2), "", 100))
    assert done + handed_over == list(range(0, 200, 2))
    assert bool(handed_over) == on_ray
