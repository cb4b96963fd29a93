"""CSV and TSV traces: a port a row."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from foeil_smt.errors import Place, TraceError
from foeil_smt.formats.port_names import BadStep, PortNames, whole_number
from foeil_smt.logic.system import Letter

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
        for delimiter in _DELIMITERS if "port" in line.casefold() or nearest is None else "":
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
    lines: Iterable[str], header: Header, name: str, names: PortNames
) -> Iterator[tuple[Letter, int]]:
    wanted = [column for column in (*_REQUIRED, "step") if column in header.columns]
    for column in wanted:
        if header.columns.count(column) > 1:
            raise TraceError(f"the column '{column}' appears twice", Place(name, header.line))
    indices = [header.columns.index(column) for column in wanted]
    port_of, letter_of = lru_cache(4096)(names.port), lru_cache(4096)(lambda p: names.letter([*p]))
    step: object = None
    ports: tuple[int, ...] = ()
    first_line = 0
    for number, row in _rows(lines, header, name):
        cells = [row[index].strip() if index < len(row) else "" for index in indices]
        try:
            if "" in cells:
                raise BadStep(f"the row has no {wanted[cells.index('')]}")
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
    body = (line + "\n" for line in islice(lines, header.line, None))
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
