"""CSV and TSV traces: a port a row."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from foeil_smt.errors import Place, TraceError, render
from foeil_smt.logic.system import Letter
from foeil_smt.traces.port_names import BadStep, PortNames, whole_number

_REQUIRED = ("component", "instance", "port")
_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 200


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[str]


def find_header(head: str, name: str | None) -> Header | None:
    """Given the file's `name`, a table without the right header is an error and not None."""
    nearest: tuple[int, Place, list[str]] | None = None
    for number, line in enumerate(head.split("\n")[:_MOST_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                columns = [cell.strip().casefold() for cell in cells]
                missing = [column for column in _REQUIRED if column not in columns]
                if not missing and not line.lstrip().startswith("//"):
                    return Header(number, delimiter, columns)
                if missing and len(missing) < (nearest[0] if nearest else len(_REQUIRED)):
                    nearest = len(missing), Place(name or "", number, None, line), missing
    is_table = name is not None and name.lower().endswith((".csv", ".tsv")) and "[" not in head
    hint = "the header needs the columns component, instance and port, and may have step"
    if name is not None and nearest and (is_table or nearest[0] == 1):
        raise TraceError(f"the header lacks the column '{nearest[2][0]}'", nearest[1], hint)
    if name is not None and is_table and head.strip():
        raise TraceError("the table has no header", Place(name, 1), hint)
    return None


def table_steps(
    lines: Iterator[str], header: Header, name: str, names: PortNames, warnings: list[str]
) -> Iterator[tuple[Letter, int]]:
    wanted = [column for column in (*_REQUIRED, "step") if column in header.columns]
    place = Place(name, header.line)
    for column in wanted:
        if header.columns.count(column) > 1:
            raise TraceError(f"the column '{column}' appears twice", place)
    if "step" not in wanted and (near := get_close_matches("step", header.columns, 1)):
        message = f"the column '{near[0]}' is ignored, so each row is an interaction of its own"
        warnings.append(render(message, place, "to group rows by it, call it 'step'"))
    indices = [header.columns.index(column) for column in wanted]
    port_of, letter_of = lru_cache(4096)(names.port), lru_cache(4096)(lambda p: names.letter([*p]))

    def cells_of(row: list[str]) -> list[str]:
        return [row[index].strip() if index < len(row) else "" for index in indices]

    for number, title in enumerate(islice(lines, header.line), 1):
        with suppress(BadStep, csv.Error):
            port_of(*cells_of(next(csv.reader([title], delimiter=header.delimiter)))[:3])
            raise TraceError("this row stands above the header", Place(name, number, None, title))
    step: object = None
    ports: tuple[int, ...] = ()
    first_line = 0
    for number, row in _rows(lines, header, name):
        cells = cells_of(row)
        if (
            cells[0].casefold() == "component"
            and [c.strip().casefold() for c in row] == header.columns
        ):
            # Joined logs repeat the header, and number their steps anew.
            step = None
            continue
        try:
            for column, cell in zip(wanted, cells, strict=True):
                if not cell and column != "instance":
                    raise BadStep(f"the row has no {column}")
            label = number if len(cells) < 4 else _step_label(cells[3])
            if label != step:
                if ports:
                    yield letter_of(ports), first_line
                step, ports, first_line = label, (), number
            port = port_of(*cells[:3])
            if port not in ports:
                ports = (*ports, port)
                letter_of(ports)
        except BadStep as fault:
            raise fault.at(name, number, header.delimiter.join(row)) from None
    if ports:
        yield letter_of(ports), first_line


def _step_label(cell: str) -> object:
    number = whole_number(cell)
    return cell if number is None else number


def _rows(lines: Iterable[str], header: Header, name: str) -> Iterator[tuple[int, list[str]]]:
    body = (line + "\n" for line in lines)
    # Without `strict`, a quote that is never closed would swallow the rest of the file.
    reader = csv.reader(
        map(_without_padded_quotes(header.delimiter), body),
        delimiter=header.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    number = header.line + 1
    try:
        for row in reader:
            if "".join(row).strip():
                yield number, row
            number = header.line + reader.line_num + 1
    except csv.Error as error:
        place = Place(name, number)
        raise TraceError(f"the row is malformed: {error}", place, "check its quotes") from None


def _without_padded_quotes(delimiter: str) -> Callable[[str], str]:
    padding = re.compile(rf'"[ \u00a0]+(?={re.escape(delimiter)}|$)')
    return lambda line: padding.sub('"', line) if '"' in line else line
