"""Text traces: an interaction a line, or several in braces."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from foeil_smt.logic.system import Letter
from foeil_smt.support.files import UNICODE_LINE_END, tidy
from foeil_smt.traces.cases import Case
from foeil_smt.traces.log import Log
from foeil_smt.traces.port_names import BadStep

_LONG_LINE = 1 << 15
# With the step's number before it, as we print a word.
_BRACED = re.compile(r"[\s,;]*(?:[0-9]+\.\s*)?\{([^{}]*)\}[\s,;]*")
# Spaces may stand around a dot, before a bracket and within it.
_PORT = re.compile(r"(?:\s*+\[(?:[^\[\]]|\[[^\[\]]*+\])*+\]|\s*+\.\s*+|[^\s,;])++")


def text_steps(chunks: Iterable[str], log: Log, case: Case) -> Iterator[tuple[Letter, int]]:
    ports_in = lru_cache(4096)(_PORT.findall)
    for number, line in _line_pieces(chunks):
        try:
            for interaction in _interactions_on(line.partition("//")[0]):
                yield _letter(interaction, ports_in(interaction), log, case), number
        except BadStep as fault:
            raise fault.at(log.name, number, line) from None


def given_letter(interaction: object, log: Log, case: Case) -> Letter:
    """Reads an interaction that comes from Python: a string, or port names."""
    if isinstance(interaction, str):
        found = list(_interactions_on(tidy(interaction)))
        if len(found) != 1:
            raise BadStep(f"expected one interaction, not {len(found)}")
        return _letter(found[0], _PORT.findall(found[0]), log, case)
    ports = list(interaction) if isinstance(interaction, Iterable) else [None]
    if not all(isinstance(port, str) for port in ports):
        raise BadStep("an interaction is a string, or a list of port names")
    return log.letter(case, tuple(map(str, ports)))


def _line_pieces(chunks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines. A whole word may stand on one, so a long line comes in pieces."""
    number, pending = 1, ""
    for chunk in chunks:
        *lines, pending = (pending + UNICODE_LINE_END.sub("\n", chunk)).split("\n")
        yield from enumerate(lines, number)
        number += len(lines)
        if len(pending) > _LONG_LINE:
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


def _letter(text: str, written: list[str], log: Log, case: Case) -> Letter:
    skipped = log.skipped
    letter = log.letter(case, tuple(written))
    if len(letter) + log.skipped - skipped < len(written) and "," not in _PORT.sub("", text):
        hint = "put each interaction in braces of its own, or on a line of its own"
        raise BadStep("one interaction has the same port twice", hint)
    return letter
