"""Reads a trace in any of its formats, as a stream. The content decides the format."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Any

from foeil_smt.budget import Budget
from foeil_smt.errors import Place, TraceError, UsageError
from foeil_smt.files import lines_of, reading, text_chunks, tidy
from foeil_smt.formats.json_traces import json_steps
from foeil_smt.formats.port_names import BadStep, PortNames
from foeil_smt.formats.table_traces import find_header, table_steps
from foeil_smt.logic.system import Letter, System

Step = tuple[Letter, int]
"""An interaction and the line where it starts."""

_HEAD = 1 << 15
_JSON_START = re.compile(r'\s*(?://[^\n]*\n\s*)*(?:\[\s*(?:[\[\]"{]|$)|\{\s*"|")')
_BRACED = re.compile(r"[\s,;]*\{([^{}]*)\}[\s,;]*")
_SPACED_PUNCTUATION = re.compile(r"\s*([\[.])\s*|\s+(?=\])")


def read_trace(path: str | os.PathLike[str], system: System, budget: Budget) -> Iterator[Step]:
    if path == "-":
        if sys.stdin is None:
            raise UsageError("cannot read the trace: standard input is closed")
        chunks = text_chunks(sys.stdin.buffer, "<stdin>", budget.check)
        yield from _steps(chunks, "<stdin>", system)
        return
    name = os.fspath(path)
    with reading(path) as stream:
        yield from _steps(text_chunks(stream, name, budget.check), name, system)


def read_word(word: Any, system: System) -> Iterator[Step]:
    """From text in any trace format, or from interactions given one by one."""
    if isinstance(word, str):
        yield from _steps(iter([tidy(word)]), "<word>", system)
        return
    if not isinstance(word, Iterable):
        raise UsageError("a word is a string, or a list of interactions")
    reader = InteractionReader(system)
    number = 0
    for number, interaction in enumerate(word, 1):
        yield reader.read(interaction, number), number
    if not number:
        raise _empty("<word>")


class InteractionReader:
    """For interactions that come from Python: a string, or port names."""

    def __init__(self, system: System) -> None:
        self._names = PortNames(system)

    def read(self, interaction: Any, number: int) -> Letter:
        try:
            if isinstance(interaction, str):
                letters = _letters_on(tidy(interaction), self._names)
                if len(letters) != 1:
                    raise BadStep(f"expected one interaction, not {len(letters)}")
                return letters[0]
            ports = list(interaction) if isinstance(interaction, Iterable) else [None]
            if not all(isinstance(port, str) for port in ports):
                raise BadStep("an interaction is a string, or a list of port names")
            return self._names.letter([self._names.written(str(port)) for port in ports])
        except BadStep as fault:
            raise TraceError(f"step {number}: {fault.message}", hint=fault.hint) from None


def _steps(chunks: Iterator[str], name: str, system: System) -> Iterator[Step]:
    head = ""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD:
            break
    names, text = PortNames(system), chain([head], chunks)
    if _JSON_START.match(head) and not find_header(head[:_HEAD], None):
        steps = json_steps(text, name, names)
    elif header := find_header(head[:_HEAD], name):
        steps = table_steps(lines_of(text), header, name, names)
    else:
        steps = _text_steps(lines_of(text), name, names)
    first = next(steps, None)
    if first is None:
        raise _empty(name)
    yield first
    yield from steps


def _empty(name: str) -> TraceError:
    return TraceError("the trace is empty", Place(name, 1), "a word has at least one interaction")


def _text_steps(lines: Iterable[str], name: str, names: PortNames) -> Iterator[Step]:
    letters_on = lru_cache(4096)(lambda text: _letters_on(text, names))
    for number, line in enumerate(lines, 1):
        try:
            for letter in letters_on(line.partition("//")[0]):
                yield letter, number
        except BadStep as fault:
            raise fault.at(name, number, line) from None


def _letters_on(line: str, names: PortNames) -> list[Letter]:
    if "{" not in line and "}" not in line:
        return [_letter(line, names)] if line.strip() else []
    letters, position = [], 0
    while position < len(line):
        match = _BRACED.match(line, position)
        if not match:
            raise BadStep(
                "the braces do not pair up, or a port stands outside them",
                "write {Type[1].port, Type[2].port}, on one line",
                line[position:].strip(),
            )
        letters.append(_letter(match.group(1), names))
        position = match.end()
    return letters


def _letter(text: str, names: PortNames) -> Letter:
    compact = _SPACED_PUNCTUATION.sub(r"\1", text)
    return names.letter([names.written(port) for port in re.findall(r"[^\s,;]+", compact)])
