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
from foeil_smt.logic.system import Letter, System
from foeil_smt.traces.json_steps import json_steps
from foeil_smt.traces.port_names import BadStep, PortNames
from foeil_smt.traces.table_steps import find_header, table_steps

Step = tuple[Letter, int]
"""An interaction and the line where it starts."""

_HEAD = 1 << 15
_JSON_START = re.compile(r'\s*(?://[^\n]*\n\s*)*(?:\[\s*(?:[\[\]"{]|$)|\{\s*"|")')
# With the step's number before it, as we print a word.
_BRACED = re.compile(r"[\s,;]*(?:[0-9]+\.\s*)?\{([^{}]*)\}[\s,;]*")
_SPACED_PUNCTUATION = re.compile(r"\s*([\[.])\s*|\s+(?=\])")


def read_trace(
    path: str | os.PathLike[str], system: System, budget: Budget, warnings: list[str]
) -> Iterator[Step]:
    if path == "-":
        if sys.stdin is None:
            raise UsageError("cannot read the trace: standard input is closed")
        chunks = text_chunks(sys.stdin.buffer, "<stdin>", budget.check)
        yield from _steps(chunks, "<stdin>", system, warnings)
        return
    name = os.fspath(path)
    with reading(path) as stream:
        yield from _steps(text_chunks(stream, name, budget.check), name, system, warnings)


def read_word(word: Any, system: System, warnings: list[str]) -> Iterator[Step]:
    """From text in any trace format, or from interactions given one by one."""
    if isinstance(word, str):
        yield from _steps(iter([tidy(word)]), "<word>", system, warnings)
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
                found = list(_interactions_on(tidy(interaction)))
                if len(found) != 1:
                    raise BadStep(f"expected one interaction, not {len(found)}")
                return _letter(found[0], self._names)
            ports = list(interaction) if isinstance(interaction, Iterable) else [None]
            if not all(isinstance(port, str) for port in ports):
                raise BadStep("an interaction is a string, or a list of port names")
            return self._names.letter([self._names.written(str(port)) for port in ports])
        except BadStep as fault:
            raise TraceError(f"step {number}: {fault.message}", hint=fault.hint) from None


def _steps(chunks: Iterator[str], name: str, system: System, warnings: list[str]) -> Iterator[Step]:
    head = ""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD:
            break
    names, text = PortNames(system), chain([head], chunks)
    if _JSON_START.match(head) and not find_header(head[:_HEAD], None):
        steps = json_steps(text, name, names, warnings)
    elif header := find_header(head[:_HEAD], name):
        steps = table_steps(lines_of(text), header, name, names, warnings)
    else:
        steps = _text_steps(text, name, names)
    first = next(steps, None)
    if first is None:
        raise _empty(name)
    yield first
    yield from steps


def _empty(name: str) -> TraceError:
    return TraceError("the trace is empty", Place(name, 1), "a word has at least one interaction")


def _text_steps(chunks: Iterable[str], name: str, names: PortNames) -> Iterator[Step]:
    letter_of = lru_cache(4096)(lambda text: _letter(text, names))
    for number, line in _line_pieces(chunks):
        try:
            for interaction in _interactions_on(line.partition("//")[0]):
                yield letter_of(interaction), number
        except BadStep as fault:
            raise fault.at(name, number, line) from None


def _line_pieces(chunks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines. A whole word may stand on one, so a long line comes in pieces."""
    number, pending = 1, ""
    for chunk in chunks:
        *lines, pending = (pending + chunk).split("\n")
        yield from enumerate(lines, number)
        number += len(lines)
        if len(pending) > _HEAD:
            code, comment, _ = pending.partition("//")
            if cut := max(code.rfind("{"), 0):
                yield number, code[:cut]
            pending = code[cut:] + comment
    yield number, pending


def _interactions_on(line: str) -> Iterator[str]:
    if "{" not in line and "}" not in line:
        yield from [line] if line.strip() else []
        return
    position = 0
    while position < len(line):
        match = _BRACED.match(line, position)
        if not match:
            raise BadStep(
                "the braces do not pair up, or a port stands outside them",
                "write {Type[1].port, Type[2].port}, on one line",
                line[position:].strip(),
            )
        yield match.group(1)
        position = match.end()


def _letter(text: str, names: PortNames) -> Letter:
    written = re.findall(r"[^\s,;]+", _SPACED_PUNCTUATION.sub(r"\1", text))
    ports = [names.written(port) for port in written]
    if len(set(ports)) < len(ports) and "," not in text:
        hint = "put each interaction in braces of its own, or on a line of its own"
        raise BadStep("one interaction has the same port twice", hint)
    return names.letter(ports)
