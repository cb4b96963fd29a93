"""`--where`: keeps the rows or events that have certain values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from foeil_smt.support.errors import suggest
from foeil_smt.traces.columns import folded
from foeil_smt.traces.moments import whole_number

_VALUES_REMEMBERED = 100


class Selection:
    """A row stays if it has, in each of the columns, one of that column's values."""

    def __init__(self, where: Mapping[str, Sequence[str]]) -> None:
        self.columns = list(where)
        self._wanted = [{_comparable(value): value for value in own} for own in where.values()]
        self._unmet = [dict(wanted) for wanted in self._wanted]
        self._seen: list[dict[str, None]] = [{} for _ in where]
        self.keeps = lru_cache(1024)(self._keeps)

    def _keeps(self, cells: tuple[str, ...]) -> bool:
        values = [_comparable(cell) for cell in cells]
        for cell, value, unmet, seen in zip(cells, values, self._unmet, self._seen, strict=True):
            unmet.pop(value, None)
            if value and len(seen) < _VALUES_REMEMBERED:
                seen[cell.strip()[:60]] = None
        return all(value in wanted for value, wanted in zip(values, self._wanted, strict=True))

    def unmet(self) -> Iterator[tuple[str, str]]:
        """A message and a hint for each value that no row had, which may be misspelt."""
        for column, unmet, seen in zip(self.columns, self._unmet, self._seen, strict=True):
            for value in unmet.values():
                yield f"--where {column}={value} matches nothing", suggest(value, seen, "values")


def _comparable(cell: str) -> str:
    """Tools differ in letter case (`complete`, `COMPLETE`), and spreadsheets write 2 as `2.0`."""
    text = folded(cell)
    number = None if text.isdecimal() else whole_number(text)
    return text if number is None else str(number)
