"""Where in which text a node of the syntax tree was written."""

from __future__ import annotations

from dataclasses import dataclass, field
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
        line_start = text.rfind("\n", 0, self.start) + 1
        line_end = text.find("\n", self.start)
        return Place(
            self.source.name,
            text.count("\n", 0, self.start) + 1,
            self.start - line_start + 1,
            text[line_start : line_end if line_end >= 0 else len(text)],
        )


NOWHERE = Span(Source("<generated>", ""), 0, 0)


@dataclass(slots=True)
class Node:
    """Nodes compare by structure. Spans take no part in that."""

    span: Span = field(default=NOWHERE, compare=False, repr=False, kw_only=True)
