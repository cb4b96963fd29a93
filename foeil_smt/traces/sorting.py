"""Puts rows in the order of a number or a time, by an external merge sort if they are many."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice
from operator import itemgetter
from typing import Any, TypeVar

from foeil_smt.traces.column_format import ColumnFormat, Reading, Unreadable
from foeil_smt.traces.log import Log
from foeil_smt.traces.spilling import Spool

T = TypeVar("T")

_ROWS_IN_MEMORY = 10_000
_PLAIN = "write times as 2024-01-31T09:00:00Z, and numbers as 1250.5"
# An entry to sort has the cell's key on each reading, and then these.
_GROUP, _ARRIVAL, _LINE, _ROW = range(3, 7)


class Sorter:
    """Sorts by one column, and refuses or warns if its order depends on how it is read."""

    def __init__(self, log: Log, column: str, delimiter: str = "") -> None:
        self._log, self._column = log, column
        self._format = ColumnFormat(delimiter)

    def in_order(self, rows: Iterable[tuple[int, str, int, T]]) -> Iterator[T]:
        """Each row comes after its group, its cell and its line. Ties stay as they are."""
        with closing(Spool()) as spool:
            ordered = self._merged(self._entries(rows), spool)
            (taken, *as_likely), unlikely = self._format.readings()
            rivals = [(reading, _order(reading)) for reading in as_likely + unlikely]
            previous: Any = None
            for entry in self._log.budget.each(ordered):
                for rival, order in rivals if previous else ():
                    if order(entry) < order(previous):
                        self._doubt(entry, previous, taken, rival, refuse=rival in as_likely)
                previous = entry
                yield entry[_ROW]

    def _entries(self, rows: Iterable[tuple[int, str, int, T]]) -> Iterator[tuple[Any, ...]]:
        for arrival, (group, cell, line, row) in enumerate(rows):
            try:
                keys = self._format.keys(cell)
            except Unreadable as fault:
                message = f"cannot sort by '{self._column}': {fault}"
                raise self._log.error(message, line, _PLAIN) from None
            if self._format.zone_doubt:
                self._log.warn("zones", self._format.zone_doubt, line)
            yield *keys, group, arrival, line, row

    def _reading(self) -> Reading:
        return self._format.readings()[0][0]

    def _merged(self, entries: Iterator[Any], spool: Spool) -> Iterable[Any]:
        runs: list[tuple[Reading, Iterator[Any]]] = []
        while run := list(islice(entries, _ROWS_IN_MEMORY)):
            run.sort(key=_order(self._reading()))
            if not runs and len(run) < _ROWS_IN_MEMORY:
                return run
            runs.append((self._reading(), spool.store(run)))
            del run
        reading, stored = self._reading(), []
        for guess, rows in runs:
            self._log.budget.check()
            # A later cell may have shown that the reading of an early run was wrong.
            stored.append(
                rows if guess == reading else spool.store(sorted(rows, key=_order(reading)))
            )
        return heapq.merge(*stored, key=_order(reading))

    def _doubt(
        self, entry: Any, other: Any, taken: Reading, rival: Reading, *, refuse: bool
    ) -> None:
        swap = f"this row and that of line {other[_LINE]} change places"
        if refuse:
            message = f"cannot sort by '{self._column}': {swap} with {rival.name}, not {taken.name}"
            raise self._log.error(message, entry[_LINE], _PLAIN)
        message = f"'{self._column}' is read with {taken.name}; with {rival.name}, {swap}"
        self._log.warn("reading", message, entry[_LINE], _PLAIN)


def _order(reading: Reading) -> Callable[[Any], Any]:
    return itemgetter(_GROUP, reading.position, _ARRIVAL)


class OrderWatch:
    """Finds where a column that is not sorted by runs backwards, on every likely reading."""

    def __init__(self, delimiter: str) -> None:
        self._format = ColumnFormat(delimiter)
        self._first: dict[int, Any] = {}

    def compare(self, earlier: str, later: str, place: Any) -> bool:
        """Takes two cells that follow each other. False once no further pair can matter."""
        with suppress(Unreadable):
            pairs = zip(self._format.keys(earlier), self._format.keys(later), strict=True)
            for position, (a, b) in enumerate(pairs):
                if a is not None and b is not None and b < a and position not in self._first:
                    self._first[position] = place
                    likely, unlikely = self._format.readings()
                    if all(reading.position in self._first for reading in likely + unlikely):
                        return False
        return True

    def first_fault(self) -> Any:
        """The place that came with the first pair that runs backwards, or None."""
        places = [self._first.get(reading.position) for reading in self._format.readings()[0]]
        return places[0] if all(places) else None
