"""Users' files as bytes and as text."""

import codecs
import re
from pathlib import Path

from powergrid.errors import InputError, bad_input
from powergrid.readers.limits import LARGEST_TABLE_FILE_MB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, largest_mb: int, count: int = -1) -> bytes:
    """The first `count` bytes, or all, of a regular file within the limit."""
    try:
        if not path.is_file():
            cause = "it is not a file" if path.exists() else "there is no such file"
            raise bad_input(path, cause, "Check the path")
        if (size_mb := path.stat().st_size / 1e6) > largest_mb:
            cause = f"it has {size_mb:,.0f} MB, above the limit of {largest_mb:,} MB"
            raise bad_input(path, cause, "Save only what the study needs")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise bad_input(path, f"it cannot be read ({error.strerror})", "Check the file") from None


def decode(raw: bytes) -> tuple[str, str | None]:
    """The text with plain line ends, and the Windows code page that was guessed for it, if any."""
    encoding, guess = next((name for mark, name in _MARKS if raw.startswith(mark)), None), None
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:  # UTF-16 without a mark
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding, errors="replace") if encoding else raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8", errors="replace")
        # UTF-8 with a stray byte has far more sound characters outside ASCII than broken ones.
        if len(re.findall("[^\x00-\x7f]", text)) < 3 * text.count("\ufffd"):
            guess = _code_page(raw)
            text = raw.decode(guess, errors="replace")
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a\x00"), guess


def _code_page(raw: bytes) -> str:
    """Only names depend on it: digits and separators are the same in all three."""
    if re.search(rb"[\xc0-\xff]{4}", raw):  # whole words outside ASCII
        return "cp1251"
    # Letters of Central Europe that would be symbols, or nothing, inside a Western word.
    letter = rb"[\x8d\x8f\x9d\x9f\xa3\xa5\xaf\xb3\xb9\xbe\xbf]"
    return "cp1250" if re.search(letter + rb"[a-z\xe0-\xff]", raw) else "cp1252"


def guessed_code_page(table: Path) -> str | None:
    """None also for a workbook, and for a file that cannot be read."""
    try:
        raw = read_bytes(table, LARGEST_TABLE_FILE_MB)
    except InputError:
        return None
    return None if b"\x00" in raw else decode(raw)[1]
