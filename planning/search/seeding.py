"""DEAP draws from Python's global generator, which others use as well."""

import random
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def seeded(seed: str | None) -> Iterator[None]:
    """Draws inside come from `seed`, or from the system if it is None, and leave those outside as they were."""
    state = random.getstate()
    random.seed(seed)
    try:
        yield
    finally:
        random.setstate(state)
