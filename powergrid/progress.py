"""How long work says how far it is. Whoever wants to show that sets `display`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Advance = Callable[[float], None]
Display = Callable[[str, float], AbstractContextManager[Advance]]

display: Display | None = None


@contextmanager
def working_on(label: str, total: float) -> Iterator[Advance]:
    """Yields a function to call with each amount done."""
    if display is None or total <= 0:
        yield lambda _amount: None
    else:
        with display(label, total) as advance:
            yield advance
