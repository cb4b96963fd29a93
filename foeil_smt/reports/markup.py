"""A sequence diagram as Mermaid and as PlantUML."""

from __future__ import annotations

import re
from itertools import pairwise

from foeil_smt.reports.diagrams import Diagram, Row

# What either language could take for markup in a label: some symbols, and most when doubled.
_MARKUP = re.compile(r"""[#;<>&$%"~`\\]|([_*/\[\]-])\1+""")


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
