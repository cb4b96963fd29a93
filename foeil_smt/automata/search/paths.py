"""Words under construction, as linked lists that share their beginnings."""

from __future__ import annotations

from typing import Any

from foeil_smt.automata.guards import Guards, Label
from foeil_smt.logic.system import Word

Path = tuple[Any, Label] | None


def unlinked(path: tuple[Any, Any] | None) -> list[Any]:
    items = []
    while path is not None:
        path, item = path
        items.append(item)
    return items[::-1]


def word_of(path: Path, guards: Guards) -> Word:
    return tuple(map(guards.example, unlinked(path)))
