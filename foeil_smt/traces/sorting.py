"""Puts rows in the order of a number or a time, through a temporary file if they are many."""

from __future__ import annotations

import heapq
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from operator import itemgetter
from typing import IO, Any, TypeVar

from foeil_smt.support.errors import UsageError
from foeil_smt.traces.log import Log
from foeil_smt.traces.moments import Moment, moment

T = TypeVar("T")

_ROWS_IN_MEMORY = 50_000
_ROWS_A_PAGE = 200
_AMERICAN, _EUROPEAN = 0, 1
_PLAIN = "write times as 2024-01-31T09:00:00Z, and numbers as 1250.5"


def in_order(rows: Iterable[tuple[str, int, T]], log: Log, what: str) -> Iterator[T]:
    """Each row comes after its cell of `what` and its line. Ties stay as they are."""
    column = _Column(log, what)
    keyed: Iterator[Any] = ((*column.keys(text, line), line, row) for text, line, row in rows)
    run = list(islice(keyed, _ROWS_IN_MEMORY))
    with ExitStack() as cleanup:
        ordered: Iterable[Any]
        if len(run) < _ROWS_IN_MEMORY:
            ordered = sorted(run, key=itemgetter(column.readings[0]))
        else:
            spool = _Spool(cleanup)
            runs = []
            while run:
                reading = column.readings[0]
                runs.append((reading, spool.store(sorted(run, key=itemgetter(reading)))))
                run = list(islice(keyed, _ROWS_IN_MEMORY))
            key, stored = itemgetter(column.readings[0]), []
            for reading, pages in runs:
                log.budget.check()
                if reading != column.readings[0]:
                    # A later row showed that the guess was wrong. Ties are ties on both readings.
                    again = sorted(spool.load(pages), key=itemgetter(column.readings[0], 2))
                    pages = spool.store(again)
                stored.append(spool.load(pages))
            ordered = heapq.merge(*stored, key=key)
        previous: Any = None
        other = column.readings[-1]
        for row in ordered:
            log.budget.tick()
            if previous and row[other] < previous[other]:
                raise log.error(
                    f"cannot sort by {what}: this row and that of line {previous[2]} change places "
                    + (
                        "if the day is first and not the month"
                        if column.kind == "date"
                        else "if a comma is the decimal point"
                    ),
                    row[2],
                    _PLAIN,
                )
            previous = row
            yield row[3]


class _Column:
    """Narrows down, cell by cell, how a column can be read."""

    def __init__(self, log: Log, what: str) -> None:
        self._log, self._what = log, what
        self._first: Moment | None = None
        self.kind = ""
        self.readings = [_AMERICAN, _EUROPEAN]

    def keys(self, text: str, line: int) -> tuple[Any, Any]:
        found = moment(text)
        if found is None:
            fault = (
                f"'{text[:60]}' is neither a number nor a time" if text.strip() else "it is empty"
            )
            raise self._log.error(f"cannot sort by {self._what}: {fault}", line, _PLAIN)
        self._first = self._first or found
        self.kind = self._first.kind
        keys = found.american, found.european
        if None in keys:
            self.readings = [reading for reading in self.readings if keys[reading] is not None]
        if found.kind != self.kind or not self.readings:
            message = f"cannot sort by {self._what}: '{text}' is not written like the {self.kind}s"
            raise self._log.error(f"{message.replace('time of days', 'times')} above", line, _PLAIN)
        if found.zoned != self._first.zoned:
            message = "some times have a zone and some have none: those are taken as UTC"
            self._log.warn("zones", message, line)
        return keys


class _Spool:
    """Lists of rows on disk, each read back a page at a time."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._file: IO[bytes] | None = None

    def store(self, rows: list[Any]) -> list[int]:
        try:
            self._file = self._file or self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            pages = []
            for start in range(0, len(rows), _ROWS_A_PAGE):
                pages.append(self._file.seek(0, 2))
                pickle.dump(rows[start : start + _ROWS_A_PAGE], self._file)
        except OSError as error:
            hint = "set TMPDIR to a folder with room"
            raise UsageError(
                f"cannot sort the log in a temporary file: {error}", hint=hint
            ) from None
        return pages

    def load(self, pages: list[int]) -> Iterator[Any]:
        for position in pages:
            if self._file:
                self._file.seek(position)
                yield from pickle.load(self._file)
