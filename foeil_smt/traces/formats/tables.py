"""CSV and TSV logs: a port a row, under a header."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from foeil_smt.support.errors import Place, TraceError, did_you_mean
from foeil_smt.support.files import UNICODE_LINE_END
from foeil_smt.traces import columns
from foeil_smt.traces.cases import Batch
from foeil_smt.traces.columns import folded, joined, matching, wanted_columns
from foeil_smt.traces.formats.rows import Malformed, Rows, literal_cells, split_row
from foeil_smt.traces.log import Log
from foeil_smt.traces.records import FIELDS, Assembler, LifecycleWatch, Record

_OURS = ("component", "instance", "port")
_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 200
_MOST_HEADER_LINES = 50


class Header(NamedTuple):
    """A table's header, from `line` to `last_line`. The rows start at the character `end`."""

    line: int
    last_line: int
    end: int
    delimiter: str
    cells: list[str]


def _candidates(head: str, log: Log) -> Iterator[Header]:
    """Each of the first lines as a header, with each delimiter."""
    lines, start = UNICODE_LINE_END.sub("\n", head).split("\n"), 0
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        log.budget.tick()
        for delimiter in () if line.lstrip().startswith("//") else _DELIMITERS:
            following = lines[index + 1 : index + _MOST_HEADER_LINES][::-1]
            before = len(following)
            try:
                cells = split_row(line, delimiter, lambda f=following: f.pop() if f else None)  # type: ignore[misc]
                last = index + 1 + before - len(following)
            except Malformed:
                cells, last = literal_cells(line, delimiter), index + 1
            end = start + sum(len(text) + 1 for text in lines[index:last])
            yield Header(index + 1, last, end, delimiter, [cell.strip() for cell in cells])
        start += len(line) + 1


def find_header(head: str, log: Log, *, only_ours: bool) -> Header | None:
    """The line that has most of the columns that are sought, the port among them.

    With `only_ours` it must have component, instance and port.
    """
    given = wanted_columns(log.layout)
    sought = {field: field for field in _OURS} | {f: c for f, c in given.items() if c}
    # In a text trace, a word `port` may be a port of the model or stand in a comment.
    may_be_text = not given and any(folded(port) == "port" for _, port in log.system.declarations)
    best, most = None, 0
    for header in _candidates(head, log):
        found = [
            field
            for field, name in sought.items()
            for loosely in [field in given]
            if all(matching(n, header.cells, loosely=loosely) for n in joined(name, header.cells))
        ]
        if len(found) == len(sought):
            return header
        commented = not given and any("//" in cell for cell in header.cells)
        if "port" in found and len(found) > most and not (only_ours or may_be_text or commented):
            best, most = header, len(found)
    return best


def missing_header(head: str, log: Log) -> TraceError | None:
    """The error to raise, if this is a table whose header was not found."""
    candidates = list(_candidates(head, log))
    if not candidates or not head.strip():
        return None

    def likeness(header: Header) -> tuple[int, int]:
        cells = header.cells
        ours = [i for name in _OURS for i in matching(name, cells, loosely=False)]
        looks = columns.like_a_case(cells) + columns.like_an_activity(cells)
        return len(ours + looks + columns.like_a_time(cells)), len(cells) * (header.line == 1)

    header = max(candidates, key=likeness)
    known = likeness(header)[0]
    named_so = log.name.lower().removesuffix(".gz").endswith((".csv", ".tsv")) and "[" not in head
    if not (named_so or known > 1 or log.layout.flags):
        return None
    if log.layout.flags and not named_so and not known and ("[" in head or "{" in head):
        log.refuse_flags("a text trace")
    column = log.layout.columns.get("port", "port")
    hint = _column_hint(column, header.cells)
    if "port" not in log.layout.columns:
        likely = [header.cells[i] for i in columns.like_an_activity(header.cells)] or ["COLUMN"]
        hint = f"name the one that has the ports: --columns {shlex.quote(f'port={likely[0]}')}"
    place = Place(log.name, header.line, None, header.delimiter.join(header.cells))
    return TraceError(f"the header lacks the column '{column}'", place, hint)


def _column_hint(name: str, cells: list[str]) -> str:
    listed = ", ".join(cell[:60] for cell in cells[:20]) + ", ..." * (len(cells) > 20)
    return did_you_mean(name, cells) or f"the columns are: {listed}"


def table_batches(head: str, rest: Iterator[str], header: Header, log: Log) -> Iterator[Batch]:
    table = _Table(header, log)
    table.check_titles(UNICODE_LINE_END.sub("\n", head).split("\n")[: header.line - 1])
    body = chain([head[header.end :]], rest)
    if UNICODE_LINE_END.match(head, header.end - 1):
        body = chain(UNICODE_LINE_END.sub("\n", chunk) for chunk in body)
    rows = Rows(body, header.delimiter, table.is_row, log).numbered(header.last_line + 1)
    assembler = Assembler(log, table.named, header.delimiter)
    log.instances.foreign = "instance" in log.layout.columns
    if not log.layout.case:
        assembler.begin(None)
    yield from assembler.take(table.records(chain.from_iterable(rows)))
    assembler.finish()


class _Table:
    def __init__(self, header: Header, log: Log) -> None:
        self._header, self._log = header, log
        self._twins: dict[int, int] = {}
        """For each repeat of a column that is used, the first of its name."""
        self._indices = self._locate()
        self._selected = [self._index(name, loosely=True) for name in log.selection.columns]
        self._values = [
            self._index(name, loosely=True) if matching(name, header.cells) else len(header.cells)
            for name in log.ports.signatures.parameter_names
        ]
        self.named = {
            field: "+".join(header.cells[i] for i in indices)
            for field, indices in self._indices.items()
        }
        self._warn_of_unused()
        # A row gains an empty cell for the fields that have no column, and then the joined cells.
        width = len(header.cells)
        self._joins = [indices for indices in self._indices.values() if len(indices) > 1]
        positions = [self._indices.get(field, [width]) for field in FIELDS]
        self._pick = itemgetter(
            *[width + 1 + self._joins.index(p) if len(p) > 1 else p[0] for p in positions]
        )

    def _locate(self) -> dict[str, list[int]]:
        cells, given = self._header.cells, wanted_columns(self._log.layout)
        indices = {
            field: [self._index(part, loosely=True) for part in joined(name, cells)]
            for field, name in given.items()
            if name
        }
        taken = {i for field, found in indices.items() if field != "time" for i in found}
        for field in (*_OURS, "step"):
            if field not in given and set(matching(field, cells, loosely=False)) - taken:
                indices[field] = [self._index(field, loosely=False)]
        if "port" not in indices:
            raise self._log.error("no column is left for the port", self._header.line)
        if "time" not in indices and (times := columns.like_a_time(cells)) != indices.get("step"):
            indices |= {"time": times} if times else {}
        return indices

    def _index(self, name: str, *, loosely: bool) -> int:
        cells, line = self._header.cells, self._header.line
        found = matching(name, cells, loosely=loosely)
        if not found:
            message = f"the header lacks the column '{name.strip()}'"
            raise self._log.error(message, line, _column_hint(name, cells))
        self._twins |= dict.fromkeys(found[1:], found[0])
        return found[0]

    def _unused(self) -> list[str]:
        used = {index for indices in self._indices.values() for index in indices}
        used.update(self._selected, self._values, self._twins)
        return [cell for index, cell in enumerate(self._header.cells) if index not in used]

    def _warn_of_unused(self) -> None:
        log, line, unused = self._log, self._header.line, self._unused()
        near = get_close_matches("step", map(folded, unused), 1, 0.7)
        if near and "step" not in self._indices and "step" not in log.layout.columns:
            message = f"the column '{near[0]}' is ignored, so each row is an interaction of its own"
            hint = f"to group rows by it, give --columns {shlex.quote(f'step={near[0]}')}"
            log.warn("step column", message, line, hint)
        for index in [] if log.layout.case else columns.like_a_case(unused):
            message = f"the column '{unused[index]}' is ignored, so all rows are read as one run"
            hint = f"to check each case by itself, give --case {shlex.quote(unused[index])}"
            log.warn("case column", message, line, hint)

    def _cell(self, cells: list[str], field: str) -> str:
        return " ".join(cells[i] for i in self._indices.get(field, ()) if i < len(cells))

    def _has_a_port(self, cells: list[str]) -> bool:
        return self._log.ports.knows(self._cell(cells, "component"), self._cell(cells, "port"))

    def is_row(self, cells: list[str]) -> bool:
        full = len(cells) == len(self._header.cells) > 2 and all(
            self._cell(cells, field).strip() for field in self._indices if field != "instance"
        )
        return full or self._has_a_port(cells)

    def check_titles(self, titles: list[str]) -> None:
        for number, title in enumerate(titles, 1):
            cells = literal_cells(title, self._header.delimiter)
            instance = self._cell(cells, "instance").strip()
            if (len(cells) == len(self._header.cells) or instance.isdecimal()) and self._has_a_port(
                cells
            ):
                place = Place(self._log.name, number, None, title)
                raise TraceError("this row stands above the header", place)

    def records(self, rows: Iterable[tuple[int, list[str]]]) -> Iterator[Record]:
        header = [folded(cell) for cell in self._header.cells]
        width, port, part = len(header), self._indices["port"][0], 0
        pick, joins, twins = self._pick, self._joins, self._twins
        selected, of_values, keeps = self._selected, self._values, self._log.selection.keeps
        lifecycle, lifecycles = self._lifecycle()
        usual: set[str] = set()
        """Port cells that show a row to be neither blank nor the header."""
        for line, cells in rows:
            if len(cells) != width or cells[port] not in usual:
                if not "".join(cells).strip():
                    continue
                if any(cell.strip() for cell in cells[width:]):
                    message = f"the row has {len(cells)} cells, and the header {width}"
                    hint = "the last are ignored: check for a stray separator or a lost line end"
                    self._log.warn("cells", message, line, hint)
                cells = (cells + [""] * width)[:width]
                if folded(cells[port]) not in ("", header[port]):
                    usual.update([cells[port]] if len(usual) < 1000 else [])
                elif [folded(cell) for cell in cells] == header:
                    # Joined logs repeat the header, and number their steps anew.
                    part += 1
                    continue
            if twins:
                self._check_twins(cells, line)
            if selected and not keeps(tuple([cells[index] for index in selected])):
                continue
            if lifecycles:
                lifecycles.note(cells[lifecycle], line)
            row = [*cells, ""]
            for indices in joins:
                row.append(" ".join([cells[index].strip() for index in indices]))
            values = tuple([row[index] for index in of_values]) if of_values else ()
            yield line, part, pick(row), values, cells

    def _lifecycle(self) -> tuple[int, LifecycleWatch | None]:
        """The column of lifecycle transitions and a watch on it, if there is one that is unused."""
        unused = self._unused()
        for name in [unused[index] for index in columns.like_a_lifecycle(unused)]:
            watch = LifecycleWatch(self._log, name, self.named["port"])
            return self._header.cells.index(name), watch
        return 0, None

    def _check_twins(self, cells: list[str], line: int) -> None:
        for repeat, first in self._twins.items():
            if cells[repeat].strip() != cells[first].strip():
                raise self._log.error(
                    f"the column '{self._header.cells[first]}' appears twice, and its cells differ "
                    f"here: '{cells[first][:60]}' and '{cells[repeat][:60]}'",
                    line,
                    "rename one of the two",
                )
