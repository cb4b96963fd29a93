"""Everything the library raises. An error is data; `render` is its one presentation."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_EXCERPT_WIDTH = 100
_UNSAFE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Place:
    """A position in a file. Lines and columns count from 1."""

    file: str
    line: int
    column: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" + (f":{self.column}" if self.column else "")

    def excerpt(self) -> str:
        """The source line, cut to a readable width, with a caret under the column."""
        offset = (self.column or 1) - 1
        start = max(0, offset - _EXCERPT_WIDTH + 20) if len(self.text) > _EXCERPT_WIDTH else 0
        shown = "".join(
            c if c.isprintable() else " " for c in self.text[start : start + _EXCERPT_WIDTH]
        )
        if self.column is None:
            return f"  {shown}"
        return f"  {shown}\n  {' ' * display_width(shown[: offset - start])}^"

    def to_json(self) -> dict[str, Any]:
        return {"file": self.file, "line": self.line, "column": self.column}


def display_width(text: str) -> int:
    """How many terminal cells `text` takes."""
    return sum(
        0
        if unicodedata.category(c) in ("Mn", "Me", "Cf")
        else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def printable(text: str) -> str:
    """With an escape for each character that could steer a terminal, or that XML forbids."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def render(message: str, place: Place | None, hint: str | None) -> str:
    lines = [f"{place}: {message}" if place else message]
    if place and place.text:
        lines.append(place.excerpt())
    if hint:
        lines.append(f"hint: {hint}")
    return printable("\n".join(lines))


class FoeilError(Exception):
    """The base of every error of this library."""

    def __init__(self, message: str, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(message, place, hint)
        self.message = message
        self.place = place
        self.hint = hint

    def __str__(self) -> str:
        return render(self.message, self.place, self.hint)

    def to_json(self) -> dict[str, Any]:
        where = self.place.to_json() if self.place else dict.fromkeys(("file", "line", "column"))
        return {"message": self.message, "hint": self.hint, **where}


class ModelError(FoeilError):
    """A model or formula is malformed, or does not fit the instances or the semiring."""


class TraceError(FoeilError):
    """A word or trace is malformed, or does not fit the model."""


class UsageError(FoeilError):
    """An option or file is unusable, or the chosen engine cannot take the query."""


class LimitError(FoeilError):
    """The input is past one of the documented limits."""


class OutOfBudget(FoeilError):
    """Time or memory ran out. A query turns this into the answer `unknown`."""


class Disagreement(FoeilError):
    """The engines differ, or a word failed its replay: a fault of this library."""


def did_you_mean(name: str, known: Iterable[str]) -> str | None:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1)
    return f"did you mean '{by_folded[close[0]]}'?" if close else None


def suggest(name: str, known: Iterable[str], plural: str) -> str:
    """The nearest known name, or else a list of them."""
    names = list(known)
    listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    return did_you_mean(name, names) or f"the {plural} are: {listed or 'none'}"
