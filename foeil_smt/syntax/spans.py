"""Where in which text a node of the syntax tree was written."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from foeil_smt.support.errors import Place


class Source(NamedTuple):
    name: str
    text: str


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def quoted(self) -> str:
        """The text, on one line and short enough for a message."""
        return f"'{' '.join(self.text[:60].split())}'"

    @property
    def place(self) -> Place:
        text = self.source.text
        starts, lines = _lines_of(text)
        line = bisect_right(starts, self.start) - 1
        return Place(self.source.name, line + 1, self.start - starts[line] + 1, lines[line])


@lru_cache(4)
def _lines_of(text: str) -> tuple[list[int], list[str]]:
    """Where each line starts, and the lines. A large model may ask for a place at each name."""
    lines = text.split("\n")
    return [0, *accumulate([len(line) + 1 for line in lines[:-1]])], lines


NOWHERE = Span(Source("<generated>", ""), 0, 0)


@dataclass(slots=True)
class Node:
    """Nodes compare by structure. Spans take no part in that."""

    span: Span = field(default=NOWHERE, compare=False, repr=False, kw_only=True)
