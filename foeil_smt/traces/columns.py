"""Finds the columns of a log by the names that the user gave, or by what they look like."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from foeil_smt.traces.layout import Layout

_CASE = re.compile(
    r"case( ?(id|key|name|no|nr|number|identifier|concept name))?"
    r"|(trace|run|session|correlation|(proc(ess)? ?)inst(ance)?) ?id|trace|run"
)
_TIME = re.compile(
    r"(event |time )?(time ?stamp|date ?time|time|date|ts|when)( (utc|ms|s))?"
    r"|(start|end|complete|completion) ?(time ?stamp|time|date)|(created|occurred) at"
)
_ACTIVITY = re.compile(r"(activity|event|action|task|operation)( ?(name|type))?|concept name")


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip()).casefold()


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(name)))


def wanted_columns(layout: Layout) -> dict[str, str]:
    """For each field, the name that the user gave to its column."""
    given = {"instance" if role == "name" else role: c for role, c in layout.columns.items()}
    extra = {"case": layout.case, "time": layout.sort_by}
    return given | {field: column for field, column in extra.items() if column}


def matching(name: str, columns: Sequence[str], *, loosely: bool = True) -> list[int]:
    """The columns of that name. If `loosely`, the nearest in spelling are enough."""
    for form in (str.strip, folded, _words) if loosely else (folded,):
        wanted = form(name)
        if found := [i for i, column in enumerate(columns) if wanted and form(column) == wanted]:
            return found
    return []


def joined(name: str, columns: Sequence[str]) -> list[str]:
    """`Activity+Transition` stands for two columns, unless one is called that."""
    return [name] if matching(name, columns, loosely=False) else name.split("+")


def like_a_case(columns: Sequence[str]) -> list[int]:
    return [i for i, column in enumerate(columns) if _CASE.fullmatch(_words(column))]


def like_an_activity(columns: Sequence[str]) -> list[int]:
    return [i for i, column in enumerate(columns) if _ACTIVITY.fullmatch(_words(column))]


def like_a_time(columns: Sequence[str]) -> list[int]:
    """One column, or that of the date and that of the time of day."""
    found = {_words(c): i for i, c in enumerate(columns) if _TIME.fullmatch(_words(c))}
    if found.keys() == {"date", "time"}:
        return [found["date"], found["time"]]
    return [found[name] for name in sorted(found, key=lambda name: "stamp" not in name)[:1]]
