"""Temporary files for what a log's reader must keep, so that its memory does not grow."""

from __future__ import annotations

import pickle
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import IO, Any, TypeVar

from foeil_smt.support.errors import UsageError

T = TypeVar("T")

_ROWS_A_PAGE = 50
_VALUES_IN_MEMORY = 10_000


@contextmanager
def needing_room() -> Iterator[None]:
    """Turns a failure to write a temporary file into an error for the user."""
    try:
        yield
    except OSError as error:
        raise _no_room(error) from None


def _no_room(error: Exception) -> UsageError:
    message = f"cannot keep the log in a temporary file: {error}"
    return UsageError(message, hint="set TMPDIR to a folder with room")


class Spool:
    """Sequences of rows on disk, each read back a page at a time."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def store(self, rows: Iterable[T]) -> Iterator[T]:
        """Takes all the rows now, and gives them back as they are asked for."""
        remaining, positions = iter(rows), []
        while page := list(islice(remaining, _ROWS_A_PAGE)):
            with needing_room():
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
                positions.append(self._file.seek(0, 2))
                pickle.dump(page, self._file)
                self._file.flush()
        return self._load(positions)

    def _load(self, positions: list[int]) -> Iterator[Any]:
        for position in positions:
            if self._file:
                self._file.seek(position)
                yield from pickle.load(self._file)

    def close(self) -> None:
        if self._file:
            self._file.close()


@contextmanager
def read_ahead(rows: Iterator[T]) -> Iterator[Iterator[T]]:
    """Takes all the rows now, for later use. A few stay in memory."""
    with closing(Spool()) as spool:
        yield chain(list(islice(rows, _ROWS_A_PAGE)), spool.store(rows))


class DiskMap:
    """Lists of values by key. The first values stay in memory, and the others go to SQLite."""

    def __init__(self) -> None:
        self._in_memory: dict[str, list[Any]] = {}
        self._database: sqlite3.Connection | None = None
        self._size = 0

    def add(self, key: str, value: Any) -> None:
        self._size += 1
        if self._size <= _VALUES_IN_MEMORY:
            self._in_memory.setdefault(key, []).append(value)
        else:
            self._run(
                "INSERT INTO map VALUES (?, ?, ?)", _bytes(key), self._size, pickle.dumps(value)
            )

    def get(self, key: str) -> list[Any]:
        first = self._in_memory.get(key, [])
        if self._database is None:
            return first
        rows = self._run("SELECT value FROM map WHERE key = ? ORDER BY position", _bytes(key))
        return first + [pickle.loads(value) for (value,) in rows]

    def _run(self, statement: str, *arguments: Any) -> list[Any]:
        try:
            if self._database is None:
                # Whichever thread collects an abandoned reader closes this.
                self._database = sqlite3.connect("", check_same_thread=False)
                self._database.execute(
                    "CREATE TABLE map (key, position, value, PRIMARY KEY (key, position)) "
                    "WITHOUT ROWID"
                )
            return self._database.execute(statement, arguments).fetchall()
        except sqlite3.OperationalError as error:
            raise _no_room(error) from None

    def close(self) -> None:
        if self._database:
            self._database.close()


def _bytes(key: str) -> bytes:
    """JSON can spell half of a surrogate pair, which SQLite refuses as text."""
    return key.encode(errors="surrogatepass")
