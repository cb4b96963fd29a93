"""A sequence diagram as Mermaid and as PlantUML."""

from __future__ import annotations

import re
from itertools import pairwise

from foeil_smt.reports.diagrams import Diagram, Row
from foeil_smt.support.errors import LimitError, printable

# What either language could take for markup in a label: some symbols, and most when doubled.
_MARKUP = re.compile(r"""[#;<>&$%"~`\\]|([_*/\[\]-])\1+""")
_MERMAID_LIMIT = 50_000
_CUT = " (only steps "


def escaped(text: str, code: str) -> str:
    text = " ".join(printable(text).split())
    return _MARKUP.sub(lambda found: "".join(code.format(ord(c)) for c in found[0]), text)


def _label(row: Row) -> str:
    return f"step {row.number}" + "".join(f", {note}" for note in row.notes)


def _messages(row: Row) -> list[tuple[int, int, str]]:
    """A link between each two neighbours of an interaction, or from a lone party to itself."""
    parties = sorted(row.ports)
    if len(parties) == 1:
        return [(parties[0], parties[0], row.ports[parties[0]])]
    return [(a, b, f"{row.ports[a]} – {row.ports[b]}") for a, b in pairwise(parties)]


def _size(line: str) -> int:
    """A line's length as Mermaid counts it: in UTF-16 units, with its line end."""
    return len(line.encode("utf-16-le")) // 2 + 1


def _shortened(diagram: Diagram, room: int) -> Diagram:
    """Cut a diagram down to the steps before its failure, or else to its first steps."""
    if len(diagram.rows) == 1:
        raise LimitError(
            f"one step is past Mermaid's limit of {_MERMAID_LIMIT:,} characters",
            hint="draw an .svg",
        )
    size = max(room, len(diagram.rows) // 2 if room < 2 else 0) * 9 // 10 or 1
    end = max([size, *[index + 1 for index, row in enumerate(diagram.rows) if row.failing]])
    rows = diagram.rows[end - size : end]
    column = {old: new for new, old in enumerate(sorted({i for row in rows for i in row.ports}))}
    rows = [row._replace(ports={column[i]: port for i, port in row.ports.items()}) for row in rows]
    title = f"{diagram.title.partition(_CUT)[0]}{_CUT}{rows[0].number} to {rows[-1].number})"
    return Diagram(title, [diagram.lifelines[old] for old in column], rows)


def to_mermaid(diagram: Diagram) -> str:
    def text(plain: str) -> str:
        return escaped(plain, "#{};")

    lines = ["sequenceDiagram", f"    title {text(diagram.title)}"]
    lines += [f"    participant p{i} as {text(name)}" for i, name in enumerate(diagram.lifelines)]
    size = sum(map(_size, lines))
    for done, row in enumerate(diagram.rows):
        start = len(lines)
        ends = ",".join(f"p{i}" for i in sorted({min(row.ports), max(row.ports)}))
        lines.append(f"    rect {'rgb(255, 215, 215)' if row.failing else 'rgba(0, 0, 0, 0.04)'}")
        lines.append(f"        Note over {ends}: {text(_label(row))}")
        lines += [f"        p{a}->p{b}: {text(ports)}" for a, b, ports in _messages(row)]
        lines.append("    end")
        if (size := size + sum(map(_size, lines[start:]))) > _MERMAID_LIMIT:
            return to_mermaid(_shortened(diagram, done))
    return "\n".join(lines) + "\n"


def to_plantuml(diagram: Diagram) -> str:
    def text(plain: str) -> str:
        return escaped(plain, "<U+{:04X}>")

    lines = ["@startuml", f"title {text(diagram.title)}", "hide footbox"]
    lines += [f'participant "{text(name)}" as p{i}' for i, name in enumerate(diagram.lifelines)]
    for row in diagram.rows:
        lines.append(f"group{' #FFD7D7' if row.failing else ''} {text(_label(row))}")
        lines += [f"  p{a} <-> p{b} : {text(ports)}" for a, b, ports in _messages(row)]
        lines.append("end")
    return "\n".join([*lines, "@enduml"]) + "\n"
