"""A word as a sequence diagram, in no particular format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Row(NamedTuple):
    """`ports` gives the port of each lifeline that takes part, by the lifeline's index."""

    number: int
    ports: dict[int, str]
    cost: str | None = None
    failing: bool = False
    remark: str | None = None

    @property
    def notes(self) -> list[str]:
        notes = [self.cost, self.remark, "fails here" if self.failing else None]
        return [note for note in notes if note]


class Excerpt(NamedTuple):
    """The part of a trace that is kept for display, and the number of its first step."""

    first: int
    word: list[list[str]]


@dataclass(frozen=True)
class Diagram:
    title: str
    lifelines: list[str]
    rows: list[Row]
