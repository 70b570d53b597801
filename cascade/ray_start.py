"""Starting a Ray that neither listens nor connects beyond this machine, or joining the user's cluster."""

import atexit
import logging
import os
import secrets
import signal
import site
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from powergrid.errors import bad_input
from powergrid.jit import cache_root

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on every system, despite its name
# Bookkeeping for a dashboard that is not there.
_LEAN = {
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_ray_event": "0",
    "RAY_enable_timeline": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_worker_niceness": "0",
}
_OPTIONS = {"logging_level": logging.ERROR, "log_to_driver": False}
_LONGEST_TEMP_PATH = 16  # Ray's sockets lie below it, and the path of a socket is limited to about 100 bytes
_CONNECT_SECONDS = 10
_local_nodes: set[str] = set()


def start_ray(workers: int, address: str | None = None) -> Any:
    """The `ray` module, running: the caller's own if they started it, the cluster at `address`, or a local one."""
    ray, address = sys.modules.get("ray"), None if address == "local" else address
    if ray and ray.is_initialized():
        if not (address and ray.get_runtime_context().get_node_id() in _local_nodes):
            return ray
        ray.shutdown()  # an earlier study's local Ray gives way
    return _join(address) if address else _start_local(workers)


def private_environment(home: Path) -> dict[str, str]:
    """For Ray's processes. Unless their home folder names a provider, they ask cloud metadata services."""
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    own = {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "RAY_TMPDIR": str(home),
        "RAY_AUTH_TOKEN": secrets.token_hex(32),  # keeps the machine's other users out
        "PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path),
        "PYTHONUSERBASE": site.getuserbase(),
        "GRIDBRACE_CACHE_DIR": str(cache_root()),
    }
    return _QUIET | _LOOPBACK | _LEAN | own


def private_folder() -> Path:
    too_long = os.name == "posix" and len(tempfile.gettempdir()) > _LONGEST_TEMP_PATH
    return Path(tempfile.mkdtemp(prefix="gridbrace-", dir="/tmp" if too_long else None))


def _start_local(workers: int) -> Any:
    home = private_folder()
    script = [sys.executable, "-I", "-S", str(Path(__file__).with_name("ray_janitor.py")), str(home)]
    janitor = subprocess.Popen(script, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True)
    atexit.register(janitor.communicate)
    with _importing_ray(private_environment(home), home) as ray:
        # Exit handlers run last first, so Ray stops in good order before the janitor looks.
        atexit.register(ray.shutdown, wait_for_processes=True)
        ray.init(address="local", include_dashboard=False, num_cpus=workers, num_gpus=0, **_OPTIONS)
    _local_nodes.add(ray.get_runtime_context().get_node_id())
    return ray


def _join(address: str) -> Any:
    on_loopback = address != "auto" and _reach(address) in ("127.0.0.1", "::1")
    with (
        tempfile.TemporaryDirectory() as empty,
        _importing_ray(_QUIET | (_LOOPBACK if on_loopback else {}), Path(empty)) as ray,
    ):
        try:
            ray.init(address=address, **_OPTIONS)
        except (ConnectionError, ImportError, RuntimeError, ValueError) as error:
            ray.shutdown()
            reason = " ".join(str(error.__cause__ or error).split()).rstrip(".")
            remedy = "Run on a node of the cluster, with its token and its versions of Python and Ray"
            raise bad_input(f"--ray-address {address}", f"the cluster cannot be joined ({reason})", remedy) from None
    return ray


def _reach(address: str) -> str:
    """The host's IP address. Ray itself would keep trying a wrong one for minutes."""
    place, remedy = f"--ray-address {address}", "Give the head node's HOST:PORT, as `ray start --head` prints it"
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if not (parts.hostname and parts.port):
            raise ValueError
        with socket.create_connection((parts.hostname, parts.port), _CONNECT_SECONDS) as connection:
            return str(connection.getpeername()[0])
    except ValueError:
        raise bad_input(place, "it is not a host and a port", remedy) from None
    except OSError as error:
        raise bad_input(place, f"nothing answers there ({error.strerror or error})", remedy) from None


@contextmanager
def _importing_ray(variables: Mapping[str, str], folder: Path) -> Iterator[Any]:
    """Ray puts the working folder first on its workers' path, where a user's `scenarios.py` would hide a package."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    on_sigterm = signal.getsignal(signal.SIGTERM)
    try:
        import ray
        from ray._private import ray_constants

        # Ray reads these variables on import, which the caller may have done already.
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        if _LOOPBACK.keys() <= variables.keys():
            ray_constants.ENABLE_RAY_CLUSTER = False
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()
        with chdir(folder):
            yield ray
    finally:
        # Ray's own handler would print a stack trace.
        with suppress(TypeError, ValueError):  # not Python's handler, or not the main thread
            signal.signal(signal.SIGTERM, on_sigterm)
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
