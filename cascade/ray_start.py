"""Starting Ray so that it neither listens nor connects beyond this machine."""

import atexit
import logging
import os
import shutil
import site
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from powergrid.jit import cache_root

# Ray reads these when it is imported.
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds to loopback, on every system
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


def start_ray(workers: int, address: str | None = None) -> Any:
    """The `ray` module, running: the caller's own if they started it, the cluster at `address`, or a local one."""
    if not address:
        os.environ.update(_QUIET)
    import ray

    if ray.is_initialized():
        return ray
    options = {"logging_level": logging.ERROR, "log_to_driver": False}
    if address:
        ray.init(address=address, **options)
    else:
        with _environment(private_environment()):
            ray.init(address="local", include_dashboard=False, num_cpus=workers, **options)
    return ray


def private_environment() -> dict[str, str]:
    """For Ray's processes. Unless its home folder names a provider, Ray asks cloud metadata services."""
    home = Path(tempfile.mkdtemp(prefix="gridbrace-ray-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    return _QUIET | {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "GRIDBRACE_CACHE_DIR": str(cache_root()),
    }


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
