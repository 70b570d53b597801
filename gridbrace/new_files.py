"""Files that become the user's own. None that exists is overwritten."""

import os
from collections.abc import Iterable
from pathlib import Path

from powergrid.errors import InputError, Problem, bad_input


def require_new(paths: Iterable[Path]) -> None:
    remedy = "Name another place, or move it away: nothing is overwritten"
    if taken := [Problem(str(path), "it exists already", remedy) for path in paths if os.path.lexists(path)]:
        raise InputError(*taken)


def write_new(path: Path, text: str, encoding: str = "utf-8") -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding=encoding, newline="") as file:
            file.write(text)
    except OSError as error:
        raise bad_input(path, f"it cannot be written ({error.strerror})", "Name another place") from None
