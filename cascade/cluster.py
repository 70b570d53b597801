"""Tasks on Ray: shared data sent once, a bounded number in flight, results in order."""

import pickle
import uuid
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from cascade.ray_start import start_ray
from powergrid.errors import InputError
from powergrid.progress import working_on

Result = TypeVar("Result")

_KEPT = 4  # shared objects, by the driver and by each worker
_TASKS_PER_WORKER = 4
_unpacked: OrderedDict[str, Any] = OrderedDict()


class Cluster:
    def __init__(self, workers: int | None, address: str | None, local_cores: int) -> None:
        with working_on("Starting Ray", 1):
            self._ray = start_ray(workers or local_cores, address)
        self._workers = workers or int(self._ray.cluster_resources().get("CPU", 1))
        self._remote = self._ray.remote(_run_task)
        self._sent: deque[tuple[object, str, Any]] = deque(maxlen=_KEPT)

    def map(self, function: Callable[[Any, Any], Result], shared: object, tasks: Iterable[Any]) -> Iterator[Result]:
        token, reference = self._send(shared)
        flying: deque[Any] = deque()
        for task in tasks:
            # In a list, the reference reaches the worker unresolved.
            flying.append(self._remote.remote(function, token, [reference], pickle.dumps(task)))
            if len(flying) >= _TASKS_PER_WORKER * self._workers:
                yield self._collect(flying.popleft())
        while flying:
            yield self._collect(flying.popleft())

    def _send(self, shared: object) -> tuple[str, Any]:
        for earlier, token, reference in self._sent:
            if earlier is shared:
                return token, reference
        self._sent.append((shared, uuid.uuid4().hex, self._ray.put(pickle.dumps(shared))))
        return self._sent[-1][1:]

    def _collect(self, reference: Any) -> Any:
        result = pickle.loads(self._ray.get(reference))
        if isinstance(result, InputError):
            raise result
        return result


def _run_task(function: Callable[[Any, Any], object], token: str, shared: list[Any], task: bytes) -> bytes:
    """Everything travels as plain pickles: Ray's own arrays are read-only, which Numba would compile again for."""
    import ray

    if token not in _unpacked:
        _unpacked[token] = pickle.loads(ray.get(shared[0]))
        if len(_unpacked) > _KEPT:
            _unpacked.popitem(last=False)
    try:
        return pickle.dumps(function(_unpacked[token], pickle.loads(task)))
    except InputError as error:
        return pickle.dumps(error)
