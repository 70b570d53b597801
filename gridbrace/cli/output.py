"""What commands print. Standard output carries the answer and nothing else."""

import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TextIO

from gridbrace.text import printable, to_json

if TYPE_CHECKING:
    from gridbrace.result import Result


def say(text: str, stream: TextIO | None = None) -> None:
    """Whatever the terminal's encoding lacks is written as an escape."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def answer(data: Mapping[str, Any], text: str, as_json: bool, cautions: Iterable[str] = ()) -> None:
    for caution in cautions:
        say(caution, sys.stderr)
    if as_json:
        sys.stdout.write(to_json(data))
    else:
        say(text)


def show(result: "Result", as_json: bool) -> None:
    from gridbrace.run_folder import REPORT

    answer(result._data, "" if as_json else result._text(), as_json, result._cautions())
    if folder := result._bench.out:
        say(f"Report: {folder / REPORT}", sys.stderr if as_json else sys.stdout)
