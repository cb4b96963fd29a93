"""Reads a log in any of its formats, as a stream. The content decides the format."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from typing import Any

from foeil_smt.logic.system import Letter, System
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import TraceError, UsageError
from foeil_smt.support.files import byte_chunks, decoded, plain, reading
from foeil_smt.traces.cases import Batch, Case
from foeil_smt.traces.json_steps import json_steps
from foeil_smt.traces.layout import Layout
from foeil_smt.traces.log import Log, in_batches
from foeil_smt.traces.port_names import BadStep
from foeil_smt.traces.tables import find_header, missing_header, table_batches
from foeil_smt.traces.text_steps import given_letter, text_steps
from foeil_smt.traces.unpacking import unpacked
from foeil_smt.traces.xes import xes_batches

_HEAD = 1 << 15
_JSON_START = re.compile(r'\s*(?://[^\n]*\n\s*)*(?:\[\s*(?:[\[\]"{]|$)|\{\s*"|(?P<quote>"))')
_XML_START = re.compile(r"\s*<(?:\?xml|!--|!doctype|[a-z][-\w:.]*[\s>/])", re.IGNORECASE)
_OTHER_FORMATS = {
    r"---\s|%YAML|\s*(?:\w+:\s+)?- [\w\[{]": "YAML",
    r"version https://git-lfs": "a Git LFS pointer to a file that was not fetched",
    r"\{\\rtf": "rich text (RTF)",
    r"(?:\s*//.*\n)*\s*component\s+\w+\s*\{": "a model",
}


def log_name(trace: str | os.PathLike[str] | None) -> str:
    return "<word>" if trace is None else "<stdin>" if trace == "-" else os.fspath(trace)


def trace_batches(path: str | os.PathLike[str], log: Log) -> Iterator[Batch]:
    if path == "-" and sys.stdin is None:
        raise UsageError("cannot read the trace: standard input is closed")
    with nullcontext(sys.stdin.buffer) if path == "-" else reading(path) as stream:
        check = log.budget.check
        data = unpacked(byte_chunks(stream, log.name, check), log.name, check)
        # A log's notes may have any control character.
        yield from _finished(_batches(decoded(data, log.name, binary="\0"), log), log)


def word_batches(word: Any, log: Log) -> Iterator[Batch]:
    """From text in any format of logs, or from interactions given one by one."""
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
    """For the interactions of one word that come from Python."""

    def __init__(self, log: Log) -> None:
        self._log, self.case = log, Case()

    @classmethod
    def of(cls, system: System, budget: Budget) -> InteractionReader:
        return cls(Log(log_name(None), system, Layout(), budget, []))

    def read(self, interaction: Any, number: int) -> Letter:
        """After an error, the names that the interaction brought are free again."""
        case, known = self.case, len(self.case.numbers)
        try:
            return given_letter(interaction, self._log, case)
        except BadStep as fault:
            case.forget_after(known)
            raise TraceError(f"step {number}: {fault.message}", hint=fault.hint) from None


def _finished(batches: Iterator[Batch], log: Log) -> Iterator[Batch]:
    first = next(batches, None)
    if first is None:
        skipped = f", once its {log.skipped} unknown entries are skipped" * bool(log.skipped)
        raise log.error(f"the trace is empty{skipped}", 1, "a word has at least one interaction")
    yield first
    yield from batches
    log.report_skipped()


def _batches(chunks: Iterator[str], log: Log) -> Iterator[Batch]:
    head = ""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD:
            break
    start, case = head[:_HEAD], Case()
    as_json, as_xml = _JSON_START.match(start), _XML_START.match(start)
    only_ours = bool(as_xml or (as_json and not as_json["quote"]))
    if header := find_header(start, log, only_ours=only_ours):
        return table_batches(head, chunks, header, log)
    if as_xml:
        document = head.lstrip()
        line = 1 + head.count("\n", 0, len(head) - len(document))
        return xes_batches(chain([document], chunks), line, log)
    if not only_ours and (fault := missing_header(start, log)):
        raise fault
    if as_json:
        return in_batches(case, json_steps(chain([head], chunks), log, case))
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, start):
            raise log.unsupported(kind)
    return in_batches(case, text_steps(chain([head], chunks), log, case))
