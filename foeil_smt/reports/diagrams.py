"""A word as a sequence diagram, in no particular format."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple


class Row(NamedTuple):
    """One step of a diagram. `ports` has the label of each lifeline that takes part."""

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
    changes: list[dict[str, str]] | None = None
    failed_at: int | None = None
    case: str | None = None


@dataclass(frozen=True)
class Diagram:
    title: str
    lifelines: list[str]
    rows: list[Row]


def _by_instance(changes: dict[str, str]) -> dict[str, list[str]]:
    """A step's changes for each instance: its new state, and such as `term = 2`."""
    found: dict[str, list[str]] = {}
    for name, value in changes.items():
        owner, _, variable = (name, "", "") if name.endswith("]") else name.rpartition(".")
        found.setdefault(owner, []).append(f"{variable} = {value}" if variable else value)
    return found


def diagram_of(title: str, data: dict[str, Any], excerpt: Excerpt | None) -> Diagram | None:
    first, word, changes, failed_at, case = excerpt or Excerpt(1, data["word"], data.get("changes"))
    if not word:
        return None
    types = list(data["instances"])

    def declared_order(owner: str) -> tuple[int, int]:
        name, _, index = owner.partition("[")
        # Instances with names stay in their order of appearance.
        return types.index(name), int(index[:-1]) if re.fullmatch("[0-9]{1,5}]", index) else 0

    owners = dict.fromkeys(port.rpartition(".")[0] for letter in word for port in letter)
    lifelines = sorted(owners, key=declared_order)
    column = {owner: index for index, owner in enumerate(lifelines)}
    loop_start = len(data.get("prefix", ())) + 1
    rows, moves = [], iter(changes or ())
    for number, letter in enumerate(word, first):
        moved = _by_instance(next(moves, {}))
        ports = {
            column[owner]: f"{port} → {', '.join(moved[owner])}" if owner in moved else port
            for owner, _, port in (p.rpartition(".") for p in letter)
        }
        cost = f"cost {data['costs'][number - 1]}" if "costs" in data else None
        looped = loop_start <= number < loop_start + len(data.get("loop", ()))
        rows.append(
            Row(
                number,
                ports,
                cost,
                number == failed_at,
                "in the loop" if looped else None,
            )
        )
    return Diagram(title if case is None else f"case {case[:60]}", lifelines, rows)
