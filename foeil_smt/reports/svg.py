"""A sequence diagram as SVG. An interaction has no sender, so it is a line through its parties."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from foeil_smt.reports.diagrams import Diagram, Row
from foeil_smt.support.errors import display_width, printable

_CELL = 8  # The width of a character of the monospace font, with a little to spare.
_MARGIN, _ROW, _HEAD, _TOP = 16, 36, 28, 44
INK, FAINT, ACCENT, _ALARM = "#1f2937", "#9ca3af", "#1d4ed8", "#b91c1c"


def to_svg(diagram: Diagram) -> str:
    labels = [[name] for name in diagram.lifelines]
    for row in diagram.rows:
        for index, port in row.ports.items():
            labels[index].append(port)
    edge = _MARGIN + width_of([str(diagram.rows[-1].number)]) + _CELL
    centres = []
    for column in labels:
        centres.append(edge + width_of(column) // 2 + 16)
        edge += width_of(column) + 32
    notes = width_of(", ".join(row.notes) for row in diagram.rows)
    width = max(edge + notes, _MARGIN + width_of([diagram.title])) + _MARGIN
    height = _TOP + _HEAD + _ROW * len(diagram.rows) + _MARGIN + 8
    parts = opening(width, height, diagram.title)
    tops = [_TOP + _HEAD + 8 + _ROW * i for i in range(len(diagram.rows))]
    for index, (top, row) in enumerate(zip(tops, diagram.rows, strict=True)):
        if row.failing or index % 2:
            fill = "#fee2e2" if row.failing else "#f3f4f6"
            parts.append(f'<rect y="{top}" width="{width}" height="{_ROW}" fill="{fill}"/>')
    for centre, name in zip(centres, diagram.lifelines, strict=True):
        box = width_of([name]) + 16
        parts += [
            f'<path d="M{centre} {_TOP + _HEAD}V{height - 8}" stroke="{FAINT}" '
            'stroke-dasharray="2 4"/>',
            f'<rect x="{centre - box // 2}" y="{_TOP}" width="{box}" height="{_HEAD}" rx="4" '
            f'fill="#eff6ff" stroke="{ACCENT}"/>',
            text_at(centre, _TOP + 19, name, INK),
        ]
    for top, row in zip(tops, diagram.rows, strict=True):
        parts += _row(row, top + 26, centres, edge)
    return "\n".join([*parts, "</svg>"]) + "\n"


def opening(width: int, height: int, title: str) -> list[str]:
    return [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="monospace" font-size="13" role="img">',
        f"<title>{_plain(title)}</title>",
        f'<rect width="{width}" height="{height}" fill="white"/>',
        text_at(_MARGIN, 26, title, INK, "start"),
    ]


def _row(row: Row, y: int, centres: list[int], notes_at: int) -> list[str]:
    colour = _ALARM if row.failing else ACCENT
    left, right = centres[min(row.ports)], centres[max(row.ports)]
    parts = [
        text_at(_MARGIN, y, str(row.number), _ALARM if row.failing else INK, "start"),
        f'<path d="M{left} {y}H{right}" stroke="{colour}" stroke-width="2"/>',
    ]
    for index, port in row.ports.items():
        parts.append(f'<circle cx="{centres[index]}" cy="{y}" r="4.5" fill="{colour}"/>')
        parts.append(text_at(centres[index], y - 10, port, INK))
    if row.notes:
        parts.append(text_at(notes_at, y, ", ".join(row.notes), colour, "start"))
    return parts


def width_of(texts: Iterable[str]) -> int:
    return _CELL * max(map(display_width, texts))


def _plain(text: str) -> str:
    return escape(printable(text))


def text_at(x: int, y: int, text: str, colour: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" fill="{colour}" text-anchor="{anchor}">{_plain(text)}</text>'
