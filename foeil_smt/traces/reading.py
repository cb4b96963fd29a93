"""Reads a log in any of its formats, as a stream. The content decides the format."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import Any

from foeil_smt.logic.system import Letter, System
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import TraceError, UsageError
from foeil_smt.support.files import SQLITE_MARK, byte_chunks, decoded, plain, reading
from foeil_smt.traces.cases import Batch
from foeil_smt.traces.formats.foreign import refuse_fence, refuse_foreign_text
from foeil_smt.traces.formats.json_steps import json_batches
from foeil_smt.traces.formats.ocel import ocel_batches
from foeil_smt.traces.formats.ocel_sqlite import sqlite_entries
from foeil_smt.traces.formats.ocel_xml import OcelDocument, is_ocel
from foeil_smt.traces.formats.tables import find_header, missing_header, table_batches
from foeil_smt.traces.formats.text_steps import given_letter, text_steps
from foeil_smt.traces.formats.xes import xes_batches
from foeil_smt.traces.layout import Layout
from foeil_smt.traces.log import Log, in_batches
from foeil_smt.traces.port_names import BadStep
from foeil_smt.traces.unpacking import unpacked

_HEAD = 1 << 15
_JSON_START = re.compile(r'\s*(?://[^\n]*\n\s*)*(?:\[\s*(?:[\[\]"{]|$)|\{\s*"|(?P<quote>"))')
_XML_START = re.compile(r"\s*<(?:\?xml|!--|!doctype|[a-z][-\w:.]*[\s>/])", re.IGNORECASE)


def log_name(trace: str | os.PathLike[str] | None) -> str:
    return "<word>" if trace is None else "<stdin>" if trace == "-" else os.fspath(trace)


def trace_batches(path: str | os.PathLike[str], log: Log) -> Iterator[Batch]:
    if path == "-" and sys.stdin is None:
        raise UsageError("cannot read the trace: standard input is closed")
    with nullcontext(sys.stdin.buffer) if path == "-" else reading(path) as stream:
        check = log.budget.check
        stored = byte_chunks(stream, log.name, check)
        first = list(islice(stored, 1))
        data = unpacked(chain(first, stored), log.name, check)
        start = next(data, b"")
        data = chain([start], data)
        if start.startswith(SQLITE_MARK):
            in_place = path != "-" and first == [start] and os.path.isfile(path)
            batches = ocel_batches(sqlite_entries(Path(path) if in_place else None, data, log), log)
        else:
            # A log's notes may have any control character.
            batches = _batches(decoded(data, log.name, binary="\0"), log)
        yield from _finished(batches, log)


def word_batches(word: Any, log: Log) -> Iterator[Batch]:
    """Reads text in any format of logs, or interactions given one by one."""
    if isinstance(word, str):
        return _finished(_batches(iter([plain(word)]), log), log)
    if not isinstance(word, Iterable):
        raise UsageError("a word is a string, or a list of interactions")
    log.refuse_flags("a list of interactions")
    reader = InteractionReader(log)
    steps = ((reader.read(interaction, n), n) for n, interaction in enumerate(word, 1))
    return _finished(in_batches(reader.case, steps), log)


def read_word(word: Any, system: System, warnings: list[str]) -> Iterator[tuple[Letter, int]]:
    """The steps of a word that has no cases, each with its line."""
    for batch in word_batches(word, Log(log_name(None), system, Layout(), Budget(), warnings)):
        yield from zip(batch.letters, batch.lines, strict=True)


class InteractionReader:
    """Reads the interactions of one word as they come from Python."""

    def __init__(self, log: Log) -> None:
        self._log, self.case = log, log.new_case()

    def read(self, interaction: Any, number: int) -> Letter:
        """Reads one interaction. After an error, the names that it brought are free again."""
        case, known = self.case, len(self.case.numbers)
        try:
            return given_letter(interaction, self._log, case)
        except BadStep as fault:
            case.forget_after(known)
            raise TraceError(f"step {number}: {fault.message}", hint=fault.hint) from None


def _finished(batches: Iterator[Batch], log: Log) -> Iterator[Batch]:
    first = next(batches, None)
    if first is None:
        message, hint = "the trace is empty", "a word has at least one interaction"
        if log.skipped:
            message += f", once its {log.skipped} unknown entries are skipped"
        elif log.selection.saw_a_row:
            cause, advice = next(log.selection.doubts(), ("no row meets every --where", None))
            message, hint = f"{message}: {cause}", advice or hint
        raise log.error(message, 1, hint)
    yield first
    yield from batches
    log.report_left_out()


def _batches(chunks: Iterator[str], log: Log) -> Iterator[Batch]:
    head = ""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD:
            break
    start = head[:_HEAD]
    as_json, as_xml = _JSON_START.match(start), _XML_START.match(start)
    only_ours = bool(as_xml or (as_json and not as_json["quote"]))
    header = find_header(start, log, only_ours=only_ours)
    if not only_ours:
        # Below a header, a fence may stand in a cell.
        refuse_fence(start[: header.end] if header else start, log)
    if header:
        return table_batches(head, chunks, header, log)
    if as_xml and is_ocel(head):
        return ocel_batches(OcelDocument(log).read(head, chunks), log)
    if as_xml:
        return xes_batches(head, chunks, log)
    refuse_foreign_text(start, log)
    if not only_ours and (fault := missing_header(start, log)):
        raise fault
    if as_json:
        return json_batches(head, chunks, log)
    case = log.new_case()
    return in_batches(case, text_steps(chain([head], chunks), log, case))
