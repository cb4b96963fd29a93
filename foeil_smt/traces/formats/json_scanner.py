"""Reads a JSON text of any size, one value at a time."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from foeil_smt.support.errors import Place, TraceError
from foeil_smt.support.limits import MAX_NESTING

_BLANK = re.compile(r"(?:\s+|//[^\n\x85\u2028\u2029]*[\n\x85\u2028\u2029])*")
_LOOKAHEAD = 1 << 12


def _nested_at_most(depth: int) -> str:
    inner = f"|{_nested_at_most(depth - 1)}" if depth > 1 else ""
    return rf'[\[{{](?:[^\[\]{{}}"/]++|"(?:[^"\\]++|\\.)*+"{inner})*+[\]}}]'


_SHALLOW = re.compile(_nested_at_most(4))


class Numeral(NamedTuple):
    """A number as it was written: a log's are names and times, and `int` refuses huge ones."""

    text: str


def as_text(value: Any) -> str:
    """A string, number or truth value as a table's cell would have it. Anything else is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, Numeral):
        return value.text
    return str(value).lower() if isinstance(value, bool) else ""


class Scanner:
    """Walks the outer brackets, and leaves each value within them to `json`."""

    def __init__(self, chunks: Iterator[str], name: str) -> None:
        self.line = 1
        self._chunks = chunks
        self._name = name
        self._text = ""
        self._position = self._depth = 0
        self._decoder = json.JSONDecoder(parse_int=Numeral, parse_float=Numeral, strict=False)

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
        position, text = self._position, self._text
        if position + _LOOKAHEAD <= len(text) and text[position] in '{}[]",:':
            return text[position]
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
        if opening in ("[", "{"):
            # `json` recurses in C, where deep input could overflow the stack.
            if _SHALLOW.match(self._text, self._position):
                with suppress(json.JSONDecodeError):
                    value, end = self._decoder.raw_decode(self._text, self._position)
                    self._move_to(end)
                    return value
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

    def skip(self) -> None:
        """Passes over a value, of which only one member at a time is in memory."""
        opening = self.peek()
        for _ in self.items() if opening == "[" else self.members() if opening == "{" else [None]:
            self.value()

    def _nested(self, opening: str) -> list[Any] | dict[str, Any]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(f"the JSON is nested past the limit of {MAX_NESTING} deep")
        found: list[Any] | dict[str, Any]
        if opening == "[":
            found = [self.value() for _ in self.items()]
        else:
            found = {key: self.value() for key in self.members()}
        self._depth -= 1
        return found

    def members(self) -> Iterator[str]:
        """Stops after each key of an object. The caller then reads its value."""
        for _ in self._parts("{", "}"):
            if self.peek() != '"':
                raise self.error("invalid JSON: expected a name in quotes")
            key = self.value()
            self._expect(":")
            yield key

    def items(self) -> Iterator[None]:
        """Stops before each item of a list, which the caller then reads."""
        return self._parts("[", "]")

    def _parts(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        while self.peek() != closing:
            yield
            if self.peek() != ",":
                break
            self._position += 1
        self._expect(closing)

    def _expect(self, symbol: str) -> None:
        if self.peek() != symbol:
            cause = "" if self.peek() else ", but the file is cut off"
            raise self.error(f"invalid JSON: expected '{symbol}'{cause}")
        self._position += 1

    def expect_end(self) -> None:
        if self.peek():
            raise self.error("more text follows the word", "a trace file holds one word")

    def error(self, message: str, hint: str | None = None) -> TraceError:
        return TraceError(message, Place(self._name, self.line), hint)
