"""Small deterministic automata, as tables."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from foeil_smt.automata.search.turns import Declined
from foeil_smt.support.budget import Budget

State = TypeVar("State", bound=Hashable)


class Table(NamedTuple):
    """It starts in row 0, to which no symbol leads."""

    rows: list[dict[Any, int]]
    finals: list[int]


def explored(
    start: State,
    row_of: Callable[[State], dict[Any, State]],
    is_final: Callable[[State], bool],
    most_rows: int,
) -> Table:
    states, rows = [start], []
    numbers: dict[State, int] = {}
    for state in states:
        row = {}
        for symbol, target in row_of(state).items():
            row[symbol] = numbers.setdefault(target, len(states))
            if row[symbol] == len(states):
                states.append(target)
        rows.append(row)
        if len(states) > most_rows:
            raise Declined
    return Table(rows, [number for state, number in numbers.items() if is_final(state)])


def trimmed(table: Table) -> Table:
    """Without the symbols after which no final row can be reached."""
    sources: dict[int, list[int]] = {}
    for number, row in enumerate(table.rows):
        for target in set(row.values()):
            sources.setdefault(target, []).append(number)
    useful, stack = set(table.finals), list(table.finals)
    while stack:
        fresh = set(sources.get(stack.pop(), ())) - useful
        useful |= fresh
        stack += fresh
    rows = [{symbol: to for symbol, to in row.items() if to in useful} for row in table.rows]
    return Table(rows, table.finals)


def minimal(table: Table, budget: Budget) -> Table:
    """Moore's refinement. Row 0 stays apart."""
    finals = set(table.finals)
    classes = [0] + [1 + (number in finals) for number in range(1, len(table.rows))]
    while True:
        numbers: dict[Any, int] = {}
        refined = []
        for own, row in zip(classes, table.rows, strict=True):
            budget.tick(1 + len(row) // 8)
            look = frozenset([(symbol, classes[to]) for symbol, to in row.items()])
            refined.append(numbers.setdefault((own, look), len(numbers)))
        if len(numbers) == len(set(classes)):
            break
        classes = refined
    members = dict(zip(refined, table.rows, strict=True))
    rows = [{symbol: refined[to] for symbol, to in row.items()} for row in members.values()]
    return Table(rows, sorted({refined[number] for number in finals}))
