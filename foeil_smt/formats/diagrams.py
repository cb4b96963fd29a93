"""A word as a sequence diagram, and its Mermaid and PlantUML texts."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from foeil_smt.errors import UsageError

# What either language could take for markup in a label: some symbols, and most when doubled.
_MARKUP = re.compile(r"""[#;<>&$%"~`\\]|([_*/\[\]-])\1+""")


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


def renderer_for(path: str | os.PathLike[str]) -> Callable[[Diagram], str]:
    from foeil_smt.formats.svg import to_svg

    renderers = {".svg": to_svg, ".mmd": to_mermaid, ".puml": to_plantuml}
    ending = PurePath(str(path)).suffix.lower()
    if ending not in renderers:
        raise UsageError(f"cannot draw {path}: the name must end in .svg, .mmd or .puml")
    return renderers[ending]


def _escaped(text: str, code: str) -> str:
    return _MARKUP.sub(lambda found: "".join(code.format(ord(c)) for c in found[0]), text)


def _label(row: Row) -> str:
    return f"step {row.number}" + "".join(f", {note}" for note in row.notes)


def _messages(row: Row) -> list[tuple[int, int, str]]:
    """A link between each two neighbours of an interaction, or from a lone party to itself."""
    parties = sorted(row.ports)
    if len(parties) == 1:
        return [(parties[0], parties[0], row.ports[parties[0]])]
    return [(a, b, f"{row.ports[a]} – {row.ports[b]}") for a, b in pairwise(parties)]


def to_mermaid(diagram: Diagram) -> str:
    def text(plain: str) -> str:
        return _escaped(plain, "#{};")

    lines = ["sequenceDiagram", f"    title {text(diagram.title)}"]
    lines += [f"    participant p{i} as {text(name)}" for i, name in enumerate(diagram.lifelines)]
    for row in diagram.rows:
        ends = ",".join(f"p{i}" for i in sorted({min(row.ports), max(row.ports)}))
        lines.append(f"    rect {'rgb(255, 215, 215)' if row.failing else 'rgba(0, 0, 0, 0.04)'}")
        lines.append(f"        Note over {ends}: {text(_label(row))}")
        lines += [f"        p{a}->p{b}: {text(ports)}" for a, b, ports in _messages(row)]
        lines.append("    end")
    return "\n".join(lines) + "\n"


def to_plantuml(diagram: Diagram) -> str:
    def text(plain: str) -> str:
        return _escaped(plain, "<U+{:04X}>")

    lines = ["@startuml", f"title {text(diagram.title)}", "hide footbox"]
    lines += [f'participant "{text(name)}" as p{i}' for i, name in enumerate(diagram.lifelines)]
    for row in diagram.rows:
        lines.append(f"group{' #FFD7D7' if row.failing else ''} {text(_label(row))}")
        lines += [f"  p{a} <-> p{b} : {text(ports)}" for a, b, ports in _messages(row)]
        lines.append("end")
    return "\n".join([*lines, "@enduml"]) + "\n"
