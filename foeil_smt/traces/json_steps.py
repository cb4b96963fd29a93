"""JSON traces: a word, a saved result, or an interaction a line. Read a step at a time."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from foeil_smt.errors import Place, TraceError
from foeil_smt.limits import MAX_NESTING
from foeil_smt.logic.system import Letter, System
from foeil_smt.traces.port_names import BadStep, PortNames

_BLANK = re.compile(r"(?:\s+|//[^\n]*\n)*")
_FLAT = re.compile(r'\[(?:[\s,]*+"[^"\\]*+")*+\s*\]')
# No number in a trace is larger than an instance count, and `int` refuses huge ones.
_MOST_DIGITS = 30
_LOOKAHEAD = 1 << 12
_SHAPE = 'an interaction is a list of port names, such as ["Client[1].request"]'


def json_steps(
    chunks: Iterator[str], name: str, names: PortNames, warnings: list[str]
) -> Iterator[tuple[Letter, int]]:
    scanner = _Scanner(chunks, name)
    letter_of = lru_cache(4096)(lambda ports: names.letter([names.written(p) for p in ports]))

    def step() -> tuple[Letter, int]:
        scanner.peek()
        line, value = scanner.line, scanner.value()
        try:
            if not isinstance(value, list) or not all(isinstance(port, str) for port in value):
                raise BadStep("this is not an interaction", _SHAPE)
            return letter_of(tuple(value)), line
        except BadStep as fault:
            raise fault.at(name, line) from None

    if scanner.peek() == "{":
        fields: dict[str, Any] = {}
        for _ in scanner.members("{", "}"):
            key = scanner.key()
            if key == "word" and scanner.peek() == "[" and key not in fields:
                fields[key] = True
                yield from (step() for _ in scanner.members("[", "]"))
            else:
                fields.setdefault(key, scanner.value())
        if fields.get("word") is not True:
            what = (
                "the saved result" if "answer" in fields else "this object is no saved result: it"
            )
            raise scanner.error(f"{what} has no word", _SHAPE)
        warnings += _differences(fields, name, names.system)
    elif scanner.starts_a_word():
        yield from (step() for _ in scanner.members("[", "]"))
    else:
        while scanner.peek():
            yield step()
    if scanner.peek():
        raise scanner.error("more text follows the word", "a trace file holds one word")


def _differences(saved: dict[str, Any], name: str, system: System) -> list[str]:
    """What could make the replay of a saved result mean less than the user thinks."""
    counts = saved["instances"] if isinstance(saved.get("instances"), dict) else {}
    other = [f"{t}={n}" for t, n in counts.items() if system.counts.get(t, n) != n]
    notes = [f"{name} was saved with -r {','.join(other)}, which is not used here"] if other else []
    if isinstance(saved.get("words"), list) and len(saved["words"]) > 1:
        notes.append(f"{name} has several words, and only the first is read")
    return notes


class _Scanner:
    """Walks the outer brackets, and leaves each value within them to `json`."""

    def __init__(self, chunks: Iterator[str], name: str) -> None:
        self.line = 1
        self._chunks = chunks
        self._name = name
        self._text = ""
        self._position = self._depth = 0
        self._decoder = json.JSONDecoder(parse_int=lambda text: int(text[:_MOST_DIGITS]))

    def _refill(self, wanted: int) -> bool:
        pieces = [self._text[self._position :]]
        size = before = len(pieces[0])
        while size < wanted and (chunk := next(self._chunks, None)) is not None:
            pieces.append(chunk)
            size += len(chunk)
        self._text, self._position = "".join(pieces), 0
        return size > before

    def _move_to(self, position: int) -> None:
        self.line += self._text.count("\n", self._position, position)
        self._position = position

    def peek(self) -> str:
        """The next character that is not blank, or nothing at the end."""
        while True:
            blank = _BLANK.match(self._text, self._position)
            self._move_to(blank.end() if blank else self._position)
            if len(self._text) - self._position >= _LOOKAHEAD or not self._refill(2 * _LOOKAHEAD):
                return self._text[self._position : self._position + 1]

    def starts_a_word(self) -> bool:
        ahead = self._text[self._position : self._position + _LOOKAHEAD]
        return bool(re.match(r"\[\s*(?:[\[{]|\]\s*$)", ahead))

    def value(self) -> Any:
        opening = self.peek()
        # `json` would recurse in C, and deep input could overflow the stack.
        if opening == "{" or (opening == "[" and not _FLAT.match(self._text, self._position)):
            return self._nested(opening)
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._position)
            except json.JSONDecodeError as error:
                line = self.line + self._text.count("\n", self._position, error.pos)
                cut_short = "Unterminated" in error.msg or error.pos > len(self._text) - 16
                if not (cut_short and self._refill(2 * (len(self._text) - self._position))):
                    raise TraceError(
                        f"invalid JSON: {error.msg}", Place(self._name, line)
                    ) from None
            else:
                self._move_to(end)
                return value

    def _nested(self, opening: str) -> list[Any] | dict[str, Any]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(f"the JSON is nested past the limit of {MAX_NESTING} deep")
        items, fields = [], {}
        for _ in self.members(opening, "]" if opening == "[" else "}"):
            if opening == "[":
                items.append(self.value())
            else:
                key = self.key()
                fields[key] = self.value()
        self._depth -= 1
        return items if opening == "[" else fields

    def key(self) -> str:
        if self.peek() != '"':
            raise self.error("invalid JSON: expected a name in quotes")
        key: str = self.value()
        self.expect(":")
        return key

    def expect(self, symbol: str) -> None:
        if self.peek() != symbol:
            raise self.error(f"invalid JSON: expected '{symbol}'")
        self._position += 1

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each member, which the caller then reads."""
        self.expect(opening)
        while self.peek() != closing:
            yield
            if self.peek() != ",":
                break
            self._position += 1
        self.expect(closing)

    def error(self, message: str, hint: str | None = None) -> TraceError:
        return TraceError(message, Place(self._name, self.line), hint)
