"""Architectures and graphs of states as DOT, Mermaid and PlantUML."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from foeil_smt.reports.markup import escaped
from foeil_smt.reports.pictures import Architecture, StateGraph
from foeil_smt.support.errors import printable

_FILLS = {"deadlock": "#fecaca", "end": "#dcfce7", "cut": "#f3f4f6", None: "#eff6ff"}
_MARKS = {"deadlock": ["DEADLOCK"], "end": ["END"], "cut": ["..."], None: list[str]()}
_FONT = 'fontname="monospace", fontsize=10'


def _html(text: str) -> str:
    return escape(printable(text))


def _links(picture: Architecture) -> Iterator[tuple[int, int, int, str, str]]:
    """Each end as its connector, its box, its port's number and name, and its note."""
    for number, ends in enumerate(picture.connectors):
        for box, port, note in ends:
            yield number, box, picture.boxes[box].ports.index(port), port, note


def to_dot(picture: Architecture | StateGraph) -> str:
    lines = [
        f"  label=<{_html(picture.title)}>; labelloc=t;",
        f"  graph [{_FONT}]; edge [{_FONT}];",
    ]
    if isinstance(picture, StateGraph):
        lines += [
            f'  node [{_FONT}, shape=box, style="rounded,filled"];',
            "  start [shape=point]; start -> 0;",
        ]
        for number, (own, mark) in enumerate(picture.nodes):
            label = "<br/>".join(map(_html, own + _MARKS[mark])) or str(number)
            lines.append(f'  {number} [label=<{label}>, fillcolor="{_FILLS[mark]}"];')
        lines += [
            f"  {a} -> {b} [label=<{'<br/>'.join(map(_html, own))}>];" for a, b, own in picture.arcs
        ]
        return "\n".join(["digraph states {", *lines, "}"]) + "\n"
    for number, box in enumerate(picture.boxes):
        cells = "".join(f'<td port="p{n}">{_html(port)}</td>' for n, port in enumerate(box.ports))
        head = f'<tr><td colspan="{len(box.ports) or 1}"><b>{_html(box.title)}</b></td></tr>'
        ports = cells and f"<tr>{cells}</tr>"
        table = f'<table border="0" cellborder="1" cellspacing="0">{head}{ports}</table>'
        lines.append(f"  b{number} [{_FONT}, shape=plain, label=<{table}>];")
    lines += [f"  c{number} [shape=point];" for number, _ in enumerate(picture.connectors)]
    lines += [f'  b{b}:p{p} -- c{c} [label="{note}"];' for c, b, p, _, note in _links(picture)]
    return "\n".join(["graph architecture {", *lines, "}"]) + "\n"


def to_mermaid(picture: Architecture | StateGraph) -> str:
    def text(*own: str) -> str:
        return '"' + ("<br/>".join(escaped(line, "#{};") for line in own) or " ") + '"'

    lines = [
        "flowchart TB",
        f"    title[{text(picture.title)}]",
        "    style title stroke:none,fill:none",
    ]
    if isinstance(picture, StateGraph):
        lines.append("    start(( )) --> s0")
        for number, (own, mark) in enumerate(picture.nodes):
            lines += [
                f"    s{number}({text(*own, *_MARKS[mark])})",
                f"    style s{number} fill:{_FILLS[mark]}",
            ]
        lines += [f"    s{a} -->|{text(*own)}| s{b}" for a, b, own in picture.arcs]
    else:
        lines += [f"    b{number}[{text(box.title)}]" for number, box in enumerate(picture.boxes)]
        lines += [f"    c{number}(( ))" for number, _ in enumerate(picture.connectors)]
        lines += [
            f"    b{b} ---|{text(f'{port} {note}')}| c{c}"
            for c, b, _, port, note in _links(picture)
        ]
    return "\n".join(lines) + "\n"


def to_plantuml(picture: Architecture | StateGraph) -> str:
    def text(*own: str) -> str:
        return "\\n".join(escaped(line, "<U+{:04X}>") for line in own) or " "

    lines = ["@startuml", f"title {text(picture.title)}"]
    if isinstance(picture, StateGraph):
        for number, (own, mark) in enumerate(picture.nodes):
            lines.append(f'state "{text(*own, *_MARKS[mark])}" as s{number} {_FILLS[mark]}')
        lines += ["[*] --> s0", *[f"s{a} --> s{b} : {text(*own)}" for a, b, own in picture.arcs]]
    else:
        lines += [f'component "{text(box.title)}" as b{n}' for n, box in enumerate(picture.boxes)]
        lines += [f'interface " " as c{number}' for number, _ in enumerate(picture.connectors)]
        lines += [
            f"b{b} -- c{c} : {text(f'{port} {note}')}" for c, b, _, port, note in _links(picture)
        ]
    return "\n".join([*lines, "@enduml"]) + "\n"
