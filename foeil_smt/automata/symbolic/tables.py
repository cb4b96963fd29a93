"""Small deterministic automata, as tables."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

from foeil_smt.automata.minimisation import coreachable, equivalence_classes
from foeil_smt.support.budget import Budget
from foeil_smt.support.portfolio import Declined

State = TypeVar("State", bound=Hashable)


class Table(NamedTuple):
    """A deterministic automaton that starts in row 0, to which no symbol leads."""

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
    """Drop the symbols after which no final row can be reached."""
    useful = coreachable([row.values() for row in table.rows], table.finals)
    rows = [{symbol: to for symbol, to in row.items() if to in useful} for row in table.rows]
    return Table(rows, table.finals)


def minimal(table: Table, budget: Budget) -> Table:
    """Merge the rows that are equivalent. Row 0 stays apart."""

    def signature(number: int, classes: Sequence[Hashable]) -> Hashable:
        budget.tick(1 + len(row := table.rows[number]) // 8)
        return frozenset([(symbol, classes[to]) for symbol, to in row.items()])

    finals = set(table.finals)
    kinds = [(number == 0, number in finals) for number in range(len(table.rows))]
    refined = equivalence_classes(kinds, signature)
    members = dict(zip(refined, table.rows, strict=True))
    rows = [{symbol: refined[to] for symbol, to in row.items()} for row in members.values()]
    return Table(rows, sorted({refined[number] for number in finals}))
