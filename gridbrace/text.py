"""Text for a terminal, or for a program that reads it."""

import json
import re

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Control characters written out, so that a name cannot steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def quoted(path: str) -> str:
    """For a command that is to be typed. Double quotes serve in every common shell."""
    return path if re.fullmatch(r"[\w./\\:-]+", path) else f'"{path}"'


def to_json(data: object) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"
