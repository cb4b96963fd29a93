"""Compares names as people write them, and finds a log's columns by their names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import filterfalse

from foeil_smt.traces.layout import Layout
from foeil_smt.traces.moments import whole_number

_CASE = re.compile(
    r"case( ?(id|key|name|no|nr|number|identifier|concept name))?"
    r"|(trace|run|session|correlation|(proc(ess)? ?)inst(ance)?) ?id|trace|run"
)
_TIME = re.compile(
    r"(event |time )?(time ?stamp|date ?time|time|date|ts|when)( (utc|ms|s))?"
    r"|(start|end|complete|completion) ?(time ?stamp|time|date)|(created|occurred) at"
)
_ACTIVITY = re.compile(r"(activity|event|action|task|operation)( ?(name|type))?|concept name")
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-z]{1,6}>")
_PUNCTUATION = re.compile(r"""[\s.,;:!?*'"`´‘’“”()_\-\u2010-\u2015]+""")
_LIFECYCLE = re.compile(r"life ?cycle( transition)?")


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip()).casefold()


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(name)))


# A name is matched exactly if it can be, and then ever more loosely.
_FORMS: tuple[Callable[[str], str], ...] = (str.strip, folded, _words)


class KeyIndex:
    """Finds a name among keys that come one by one, in a time that does not grow with them."""

    def __init__(self) -> None:
        self._keys: dict[str, None] = {}
        self._by_form: list[dict[str, str]] = [{} for _ in _FORMS]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __contains__(self, key: str) -> bool:
        return key in self._keys

    def add(self, keys: Iterable[str]) -> bool:
        """Whether any of them is new."""
        count = len(self._keys)
        for key in filterfalse(self._keys.__contains__, keys):
            self._keys[key] = None
            for form, table in zip(_FORMS, self._by_form, strict=True):
                table.setdefault(form(key), key)
        return len(self._keys) > count

    def find(self, name: str, *, loosely: bool = True) -> str | None:
        for form, table in zip(_FORMS[: 2 + loosely], self._by_form, strict=False):
            if (wanted := form(name)) and wanted in table:
                return table[wanted]
        return None


def wanted_columns(layout: Layout) -> dict[str, str]:
    """For each field, the name that the user gave to its column."""
    given = {"instance" if role == "name" else role: c for role, c in layout.columns.items()}
    extra = {"case": layout.case, "time": layout.sort_by}
    return given | {field: column for field, column in extra.items() if column}


def matching(name: str, columns: Sequence[str], *, loosely: bool = True) -> list[int]:
    """The columns of that name. If `loosely`, the nearest in spelling are enough."""
    for form in _FORMS if loosely else (folded,):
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


def like_a_lifecycle(columns: Sequence[str]) -> list[int]:
    return [i for i, column in enumerate(columns) if _LIFECYCLE.fullmatch(_words(column))]


def like_a_time(columns: Sequence[str]) -> list[int]:
    """One column, or that of the date and that of the time of day."""
    found = {_words(c): i for i, c in enumerate(columns) if _TIME.fullmatch(_words(c))}
    if found.keys() == {"date", "time"}:
        return [found["date"], found["time"]]
    return [found[name] for name in sorted(found, key=lambda name: "stamp" not in name)[:1]]


def skeleton(name: str) -> str:
    """What names have in common that differ only in letter case, width, accents or punctuation."""
    if (number := whole_number(name)) is not None:
        return str(number)
    if not name.isascii():
        name = "".join(c for c in unicodedata.normalize("NFKD", name) if not _is_accent(c))
    return " ".join(_PUNCTUATION.split(_MARKUP.sub("", name.casefold()))).strip() or name


def _is_accent(character: str) -> bool:
    """Or an invisible mark, such as a soft hyphen. The vowel signs of other scripts count."""
    return "\u0300" <= character <= "\u036f" or unicodedata.category(character) == "Cf"
