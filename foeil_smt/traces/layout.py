"""What the user says about how a log is laid out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from foeil_smt.support.errors import UsageError, suggest

ROLES = ("component", "instance", "port", "step", "name")
Where = Mapping[str, str | int | Iterable[str | int]] | Iterable[str] | str
"""The values to keep in each column, or texts of the form `COLUMN=VALUE`."""


@dataclass(frozen=True)
class Layout:
    """The options of `accepts` and `value` that concern a log.

    `columns` gives a role its column, or none by an empty name. `where` has the values to keep.
    """

    columns: dict[str, str] = field(default_factory=dict)
    case: str | None = None
    sort_by: str | None = None
    ignore_unknown: bool = False
    where: dict[str, list[str]] = field(default_factory=dict)

    @property
    def flags(self) -> list[str]:
        """The flags that were given and need a log with columns."""
        flags = {
            "--columns": self.columns,
            "--case": self.case,
            "--sort-by": self.sort_by,
            "--where": self.where,
        }
        return [flag for flag, value in flags.items() if value]


def checked_layout(
    columns: Any, case: Any, sort_by: Any, ignore_unknown: Any, where: Any
) -> Layout:
    if isinstance(columns, str):
        columns = columns_in([columns])
    if not isinstance(columns, Mapping | None):
        raise UsageError(f"columns must be a dictionary, not {columns!r}")
    roles = {}
    for written, column in (columns or {}).items():
        role = str(written).strip().casefold()
        if role not in ROLES:
            hint = "write --case COLUMN" if role == "case" else suggest(role, ROLES, "roles")
            raise UsageError(f"--columns: '{written}' is not a role for a column", hint=hint)
        roles[role] = _column(column, f"--columns {role}", optional=role != "port")
    if "name" in roles and "instance" in roles:
        raise UsageError("--columns: give either instance or name")
    return Layout(
        roles,
        None if case is None else _column(case, "--case"),
        None if sort_by is None else _column(sort_by, "--sort-by"),
        bool(ignore_unknown),
        _conditions(where),
    )


def _conditions(where: Any) -> dict[str, list[str]]:
    """From `COLUMN=VALUE`, a list of such, or a dictionary with a value or a list for a column."""
    if not isinstance(where, Iterable | None):
        raise UsageError(f"where must be a dictionary, not {where!r}")
    if isinstance(where, Mapping):
        pairs = list(where.items())
    else:
        pairs = [_condition(text) for text in ([where] if isinstance(where, str) else where or ())]
    conditions: dict[str, list[str]] = {}
    for column, given in pairs:
        values = list(given) if isinstance(given, list | tuple | set | frozenset) else [given]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise UsageError(f"--where {column} needs a value or a list of them, not {given!r}")
        conditions.setdefault(_column(column, "--where"), []).extend(map(str, values))
    return conditions


def _condition(text: Any) -> tuple[str, str]:
    column, equals, value = str(text).partition("=")
    if not equals or column.endswith(("!", "<", ">")) or value.startswith("="):
        hint = "write --where lifecycle:transition=complete, once for each value to keep"
        raise UsageError(f"--where {text}: expected COLUMN=VALUE", hint=hint)
    return column, value


def _column(name: Any, what: str, *, optional: bool = False) -> str:
    if not isinstance(name, str) or not (name.strip() or optional):
        raise UsageError(f"{what} needs the name of a column, not {name!r}")
    return name.strip()


def columns_in(texts: Iterable[str]) -> dict[str, str]:
    """From texts such as `port=Activity,instance=Worker`. A column's name may have a comma."""
    columns: dict[str, str] = {}
    for text in texts:
        items: list[str] = []
        for piece in text.split(","):
            if "=" in piece or not items:
                items.append(piece)
            else:
                items[-1] += f",{piece}"
        for item in items:
            role, equals, column = (part.strip() for part in item.partition("="))
            if not equals:
                hint = "write --columns port=Activity,instance=Worker"
                raise UsageError(f"--columns {text}: expected ROLE=COLUMN", hint=hint)
            if columns.setdefault(role, column) != column:
                raise UsageError(f"--columns gives {role} two columns")
    return columns
