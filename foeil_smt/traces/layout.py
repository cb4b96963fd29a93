"""What the user says about how a log is laid out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from foeil_smt.support.errors import UsageError, suggest

ROLES = ("component", "instance", "port", "step", "name")


@dataclass(frozen=True)
class Layout:
    """`columns` gives a role its column, or none by an empty name."""

    columns: dict[str, str] = field(default_factory=dict)
    case: str | None = None
    sort_by: str | None = None
    ignore_unknown: bool = False

    @property
    def flags(self) -> dict[str, str]:
        """Those that were given and need a log with columns."""
        columns = ",".join(f"{role}={column}" for role, column in self.columns.items())
        flags = {"--columns": columns, "--case": self.case, "--sort-by": self.sort_by}
        return {flag: value for flag, value in flags.items() if value}


def checked_layout(columns: Any, case: Any, sort_by: Any, ignore_unknown: Any) -> Layout:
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
    )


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
