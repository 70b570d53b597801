"""What commands print. Standard output carries the answer and nothing else."""

import sys
from typing import TYPE_CHECKING, TextIO

from gridbrace.text import printable

if TYPE_CHECKING:
    from gridbrace.result import Result


def say(text: str, stream: TextIO | None = None) -> None:
    """Whatever the terminal's encoding lacks is written as an escape."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def show(result: "Result", as_json: bool) -> None:
    from gridbrace.run_folder import REPORT, to_json

    for warning in result.warnings:
        say(f"Warning: {warning}", sys.stderr)
    if as_json:
        sys.stdout.write(to_json(result._data))
    else:
        say(repr(result))
    if folder := result._bench.out:
        say(f"Report: {folder / REPORT}", sys.stderr if as_json else sys.stdout)
