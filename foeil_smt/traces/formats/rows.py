"""Splits CSV and TSV into rows.

Python's `csv` takes the plain stretches. It cannot take the rest: its limit on a cell's size is
shared by the whole process, and it cannot go back when a quote in TSV turns out to be just text.
"""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import repeat

from foeil_smt.support.files import UNICODE_LINE_END
from foeil_smt.traces.log import Log

_QUOTED = re.compile(r'(?:[^"]++|"")*+')
_OPENING = re.compile(r' *"')
_PADDING = re.compile(r"[ \u00a0]*")


class Malformed(Exception):
    pass


def split_row(line: str, delimiter: str, next_line: Callable[[], str | None]) -> list[str]:
    """By CSV's rules. `next_line` is asked when a quoted cell goes on past the line."""
    cells, position = [], 0
    while True:
        if opening := _OPENING.match(line, position):
            pieces, position = [], opening.end()
            while (end := _end_of(_QUOTED, line, position)) == len(line):
                pieces.append(line[position:])
                if (following := next_line()) is None:
                    raise Malformed("a quote is never closed")
                line, position = following, 0
            cells.append("\n".join([*pieces, line[position:end]]).replace('""', '"'))
            end = _end_of(_PADDING, line, end + 1)
            if line[end : end + 1] not in ("", delimiter):
                raise Malformed("text follows a closing quote")
        else:
            end = line.find(delimiter, position) % (len(line) + 1)
            cells.append(line[position:end])
        if end == len(line):
            return cells
        position = end + 1


def _end_of(pattern: re.Pattern[str], line: str, position: int) -> int:
    match = pattern.match(line, position)
    return match.end() if match else position


def literal_cells(line: str, delimiter: str) -> list[str]:
    """Every delimiter parts two cells, as in TSV proper."""
    return [
        cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in line.split(delimiter)
    ]


class Rows:
    """`is_row` says whether some cells could be a row, which settles what a quote means."""

    def __init__(
        self, chunks: Iterable[str], delimiter: str, is_row: Callable[[list[str]], bool], log: Log
    ) -> None:
        self._blocks = _whole_lines(chunks)
        self._delimiter, self._is_row, self._log = delimiter, is_row, log
        self._waiting: deque[str] = deque()

    def numbered(self, number: int) -> Iterator[Iterable[tuple[int, list[str]]]]:
        """Stretches of rows, each row with its line. The text starts at line `number`."""
        for block in self._blocks:
            lines = block.split("\n")
            rows = self._plain_rows(block, lines)
            if rows is not None:
                yield enumerate(rows, number)
                number += len(lines)
                continue
            self._waiting += lines
            while self._waiting:
                found, used = self._careful_rows(number)
                yield zip(repeat(number), found)
                number += used

    def _plain_rows(self, block: str, lines: list[str]) -> Iterable[list[str]] | None:
        """None unless each line is one row, beyond doubt."""
        if not block.isascii() and UNICODE_LINE_END.search(block):
            return None
        if '"' not in block:
            return map(str.split, lines, repeat(self._delimiter))
        with suppress(csv.Error):
            reader = csv.reader(
                lines, delimiter=self._delimiter, skipinitialspace=True, strict=True
            )
            rows = list(reader)
            quoted_tab = self._delimiter == "\t" and block.count("\t") != sum(
                max(len(row) - 1, 0) for row in rows
            )
            if len(rows) == len(lines) and not quoted_tab:
                return rows
        return None

    def _careful_rows(self, number: int) -> tuple[list[list[str]], int]:
        """The rows that start on the next line, and how many lines they take."""
        line, delimiter = self._waiting.popleft(), self._delimiter
        pieces = [literal_cells(piece, delimiter) for piece in UNICODE_LINE_END.split(line)]
        if len(pieces) > 1 and sum(map(self._is_row, pieces)) > 1:
            return pieces, 1
        literal = literal_cells(line, delimiter)
        if '"' not in line:
            return [literal], 1
        may_be_literal = delimiter == "\t" and self._is_row(literal)
        taken: list[str] = []

        def next_line() -> str | None:
            if not self._waiting and (block := next(self._blocks, None)) is not None:
                self._waiting += block.split("\n")
            if not self._waiting:
                return None
            taken.append(self._waiting.popleft())
            if self._is_row(literal_cells(taken[-1], delimiter)):
                self._doubt_quote(number, literally=may_be_literal)
                if may_be_literal:
                    return None
            return taken[-1]

        try:
            cells = split_row(line, delimiter, next_line)
            if taken or not may_be_literal or self._is_row(cells):
                return [cells], 1 + len(taken)
        except Malformed as fault:
            if delimiter != "\t":
                message = f"the row is malformed: {fault}"
                raise self._log.error(message, number, "check its quotes") from None
        self._waiting.extendleft(reversed(taken))
        return [literal], 1

    def _doubt_quote(self, number: int, *, literally: bool) -> None:
        message = "a quote opens here, and a later line looks like a row: " + (
            "the quote is read as plain text" if literally else "it is read as part of the cell"
        )
        self._log.warn("quote", message, number)


def _whole_lines(chunks: Iterable[str]) -> Iterator[str]:
    """Blocks of lines, without the end of the last."""
    pending: list[str] = []
    for chunk in chunks:
        lines, end, rest = chunk.rpartition("\n")
        if end:
            yield "".join([*pending, lines])
            pending = []
        pending.append(rest)
    if last := "".join(pending):
        yield last
