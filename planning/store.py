"""Evaluations and dispatches in SQLite, each under a key of everything that can change it."""

import json
import sqlite3
import weakref
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from powergrid.errors import bad_input
from powergrid.jit import source_digest
from powergrid.libraries import library_versions

Shelf = Literal["evaluations", "dispatches", "screenings"]

FORMAT = 1


class Store:
    """Without a path it is a temporary file, so that memory does not grow with the work done."""

    def __init__(self, path: Path | None = None) -> None:
        try:
            self._database = sqlite3.connect(path or "", timeout=60, check_same_thread=False)
            weakref.finalize(self, self._database.close)
            found = self._database.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT:
                raise bad_input(path, f"it has the newer format {found}", "Upgrade Gridbrace")
            # A commit survives the death of the process without waiting for the disk.
            self._database.execute("PRAGMA synchronous = OFF")
            for shelf in get_args(Shelf):
                self._database.execute(
                    f"CREATE TABLE IF NOT EXISTS {shelf} "
                    "(context TEXT, built TEXT, result TEXT NOT NULL, PRIMARY KEY (context, built))"
                )
            self._database.execute(f"PRAGMA user_version = {FORMAT}")
        except sqlite3.DatabaseError as error:
            raise bad_input(path, f"it cannot be opened ({error})", "Delete it; the work is then done again") from None

    def has(self, shelf: Shelf, context: str, built: tuple[int, ...]) -> bool:
        query = f"SELECT 1 FROM {shelf} WHERE context = ? AND built = ?"
        return self._database.execute(query, (context, json.dumps(built))).fetchone() is not None

    def get(self, shelf: Shelf, context: str, built: tuple[int, ...]) -> Any:
        query = f"SELECT result FROM {shelf} WHERE context = ? AND built = ?"
        return json.loads(self._database.execute(query, (context, json.dumps(built))).fetchone()[0])

    def put(self, shelf: Shelf, context: str, results: Mapping[tuple[int, ...], object]) -> None:
        rows = [(context, json.dumps(built), json.dumps(result)) for built, result in results.items()]
        with self._database:
            self._database.executemany(f"INSERT OR REPLACE INTO {shelf} VALUES (?, ?, ?)", rows)


@cache
def model_version(source: Path) -> tuple[str, ...]:
    """Changes with the code behind `source`, and with the libraries that do its arithmetic."""
    return source_digest(source), *library_versions().values()
