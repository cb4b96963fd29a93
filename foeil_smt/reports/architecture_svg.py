"""An architecture as SVG: two rows of boxes, and between them a track for each connector."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import groupby
from statistics import mean

from foeil_smt.reports.pictures import Architecture, Box
from foeil_smt.reports.svg import ACCENT, FAINT, INK, opening, text_at, width_of

_MARGIN, _GAP, _LINE, _TRACK, _TOP = 16, 18, 17, 15, 44
_LATEST = "#c2410c"
_Pin = tuple[int, str]


def to_svg(
    picture: Architecture, state: Mapping[str, str] | None = None, latest: Collection[str] = ()
) -> str:
    """`latest` has the ports of a step, whose connector then stands out."""
    lines = [box.lines(state or {}) for box in picture.boxes]
    rows = _rows(picture)
    widths = [_width(box, own) for box, own in zip(picture.boxes, lines, strict=True)]
    spans = [sum(widths[box] + _GAP for box in row) - _GAP for row in rows]
    width = max(*spans, width_of([picture.title])) + 2 * _MARGIN
    lefts, pins = _placed(picture, rows, widths, width)
    tracks = _tracks([[pins[end[:2]] for end in ends] for ends in picture.connectors])
    heights = [_LINE * (2 + max([len(lines[box]) for box in row], default=0)) + 14 for row in rows]
    edges = _TOP + heights[0], _TOP + heights[0] + _TRACK * (max(tracks, default=0) + 3)
    parts = opening(width, edges[1] + heights[1] * bool(rows[1]) + _MARGIN, picture.title)
    taken = _pins_of(picture, latest)
    drawn = sorted(
        zip(picture.connectors, tracks, strict=True),
        key=lambda own: {e[:2] for e in own[0]} == taken,
    )
    for ends, track in drawn:
        y, colour = (
            edges[0] + _TRACK * (track + 1.5),
            _LATEST if {e[:2] for e in ends} == taken else ACCENT,
        )
        xs = [pins[end[:2]] for end in ends]
        wires = "".join(
            f"M{x} {y}V{edges[end.box in rows[1]]}" for x, end in zip(xs, ends, strict=True)
        )
        parts.append(
            f'<path d="{wires}" stroke="{FAINT if colour == ACCENT else colour}" fill="none"/>'
        )
        parts.append(f'<path d="M{min(xs)} {y}H{max(xs)}" stroke="{colour}" stroke-width="2"/>')
        for x, end in zip(xs, ends, strict=True):
            fill = "white" if end.note.endswith("?") else colour
            parts.append(f'<circle cx="{x}" cy="{y}" r="3.5" fill="{fill}" stroke="{colour}"/>')
            parts += [text_at(x + 6, int(y) - 3, end.note, colour, "start")] * (
                end.note not in ("", "?")
            )
    for is_lower, row in enumerate(rows):
        top, height = edges[1] if is_lower else _TOP, heights[is_lower]
        for number in row:
            box, centre = picture.boxes[number], lefts[number] + widths[number] // 2
            parts.append(
                f'<rect x="{lefts[number]}" y="{top}" width="{widths[number]}" height="{height}" '
                f'rx="5" fill="#eff6ff" stroke="{ACCENT}"/>'
            )
            first = top + _LINE + (_LINE + 6) * is_lower
            parts.append(f'<g font-weight="bold">{text_at(centre, first, box.title, INK)}</g>')
            parts += [
                text_at(centre, first + _LINE * n, own, _LATEST)
                for n, own in enumerate(lines[number], 1)
            ]
            for port in box.ports:
                x, y = pins[number, port], edges[is_lower]
                parts.append(f'<rect x="{x - 4}" y="{y - 4}" width="8" height="8" fill="{INK}"/>')
                parts.append(text_at(x, y + 18 if is_lower else y - 9, port, INK))
    return "\n".join([*parts, "</svg>"]) + "\n"


def _pins_of(picture: Architecture, ports: Collection[str]) -> set[_Pin]:
    numbers = {box.name: number for number, box in enumerate(picture.boxes)}
    named = [port.partition("].") for port in ports]
    return {
        (numbers.get(f"{owner}]", numbers.get(owner.partition("[")[0], -1)), port.partition("[")[0])
        for owner, _, port in named
    }


def _width(box: Box, lines: list[str]) -> int:
    return max(
        width_of([box.title, *lines]) + 16, sum(width_of([port]) + 10 for port in box.ports) + 6
    )


def _rows(picture: Architecture) -> tuple[list[int], list[int]]:
    """A type goes opposite those that it meets most, and a lower box under its partners."""
    rows: tuple[list[int], list[int]] = [], []
    meetings = [{end.box for end in ends} for ends in picture.connectors]
    for _, group in groupby(
        range(len(picture.boxes)), lambda n: picture.boxes[n].name.partition("[")[0]
    ):
        own = list(group)
        met = [
            sum(not m.isdisjoint(own) and not m.isdisjoint(row) for m in meetings) for row in rows
        ]
        rows[(met[0], len(rows[0])) > (met[1], len(rows[1]))].extend(own)

    def under(box: int) -> float:
        above = [
            rows[0].index(other) for m in meetings if box in m for other in m if other in rows[0]
        ]
        return mean(above) if above else len(rows[0])

    if len({picture.boxes[box].name.partition("[")[0] for box in rows[1]}) > 1:
        rows[1].sort(key=under)
    return rows


def _placed(
    picture: Architecture, rows: tuple[list[int], list[int]], widths: list[int], width: int
) -> tuple[dict[int, int], dict[_Pin, int]]:
    """Each box's left edge and each port's middle. No lower port lies right under an upper one."""
    lefts, pins = dict[int, int](), dict[_Pin, int]()
    for row in rows:
        gap = (width - 2 * _MARGIN - sum(widths[box] for box in row)) // max(1, len(row))
        edge, above = _MARGIN + gap // 2, list(pins.values())
        for number in row:
            ports, lefts[number] = picture.boxes[number].ports, edge
            cells = [width_of([port]) + 10 for port in ports]
            x = edge + (widths[number] - sum(cells)) // 2
            for port, cell in zip(ports, cells, strict=True):
                middle = x + cell // 2
                near = [other for other in above if abs(other - middle) < 7]
                pins[number, port] = near[0] + (7 if middle >= near[0] else -7) if near else middle
                x += cell
            edge += widths[number] + gap
    return lefts, pins


def _tracks(connectors: list[list[int]]) -> list[int]:
    """Short connectors first, each on the first track that has room for it."""
    used: list[list[tuple[int, int]]] = []
    tracks = [0] * len(connectors)
    for number in sorted(
        range(len(connectors)), key=lambda n: max(connectors[n]) - min(connectors[n])
    ):
        left, right = min(connectors[number]) - 10, max(connectors[number]) + 22
        free = (n for n, own in enumerate(used) if all(b < left or right < a for a, b in own))
        tracks[number] = track = next(free, len(used))
        used += [[]] * (track == len(used))
        used[track] = [*used[track], (left, right)]
    return tracks
