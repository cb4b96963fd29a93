"""Clauses and Tseitin gates over integer literals, with constants folded and gates shared."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from math import isqrt
from typing import Final, NamedTuple

from foeil_smt.support.budget import Budget

Literal = int
YES: Final = 1
NO: Final = -1
Signal = dict[int, Literal]
"""A literal for each position, in ascending order. A missing position is false."""
Assignment = Callable[[Literal], bool]


class AtMost(NamedTuple):
    """If `condition` holds, the weights of the true literals add up to `bound` at most."""

    weights: dict[Literal, int]
    bound: int
    condition: Literal = YES


class Circuit:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.variables = YES
        self.clauses: list[Sequence[Literal]] = [(YES,)]
        self.sums: list[AtMost] = []
        self._gates: dict[tuple[Literal, ...], Literal] = {}

    def fresh(self) -> Literal:
        self.variables += 1
        return self.variables

    def require(self, *clause: Literal) -> None:
        self.budget.tick()
        if YES not in clause:
            kept = [literal for literal in clause if literal != NO] if NO in clause else clause
            self.clauses.append(kept or (NO,))

    def equate(self, a: Literal, b: Literal) -> None:
        self.require(-a, b)
        self.require(a, -b)

    def both(self, a: Literal, b: Literal) -> Literal:
        if b in (a, YES):
            return a
        if a == YES:
            return b
        if NO in (a, b) or a == -b:
            return NO
        key = (a, b) if a < b else (b, a)
        gate = self._gates.get(key)
        if gate is None:
            self.budget.tick()
            gate = self._gates[key] = self.fresh()
            self.clauses += ((-gate, a), (-gate, b), (gate, -a, -b))
        return gate

    def either(self, a: Literal, b: Literal) -> Literal:
        return -self.both(-a, -b)

    def differ(self, a: Literal, b: Literal) -> Literal:
        return self.both(self.either(a, b), -self.both(a, b))

    def exactly(self, total: int, literals: Iterable[Literal]) -> Literal:
        """Whether so many of the literals hold, by a sequential counter."""
        at_least = [YES] + [NO] * (total + 1)
        for literal in literals:
            more = zip(at_least[1:], at_least, strict=False)
            at_least = [YES, *[self.either(had, self.both(less, literal)) for had, less in more]]
        return self.both(at_least[-2], -at_least[-1])

    def all_of(self, literals: Iterable[Literal]) -> Literal:
        members = set(literals) - {YES}
        if NO in members:
            return NO
        if len(members) < 2:
            return members.pop() if members else YES
        self.budget.tick(len(members))
        key = tuple(sorted(members))
        if key not in self._gates:
            gate = self._gates[key] = self.fresh()
            self.clauses += [(-gate, member) for member in key]
            self.clauses.append((gate, *[-member for member in key]))
        return self._gates[key]

    def any_of(self, literals: Iterable[Literal]) -> Literal:
        return -self.all_of([-literal for literal in literals])

    def at_most_one(self, literals: Sequence[Literal]) -> None:
        """Chen's product encoding: a true literal picks one row and one column of a grid."""
        if len(literals) <= 5:
            for i, a in enumerate(literals):
                for b in literals[:i]:
                    self.require(-a, -b)
            return
        side = isqrt(len(literals) - 1) + 1
        rows = [self.fresh() for _ in range(side)]
        columns = [self.fresh() for _ in range(side)]
        for i, literal in enumerate(literals):
            self.require(-literal, rows[i // side])
            self.require(-literal, columns[i % side])
        self.at_most_one(rows)
        self.at_most_one(columns)

    def choose_one(self, condition: Literal, count: int) -> list[Literal]:
        """Literals of which exactly one is true if `condition` is, and otherwise none."""
        if count == 1:
            return [condition]
        choices = [self.fresh() for _ in range(count)]
        self.require(-condition, *choices)
        for choice in choices:
            self.require(-choice, condition)
        self.at_most_one(choices)
        return choices

    def union(self, signals: Iterable[Signal]) -> Signal:
        gathered: dict[int, list[Literal]] = {}
        for signal in signals:
            for position, literal in signal.items():
                gathered.setdefault(position, []).append(literal)
        return signal_of((i, self.any_of(gathered[i])) for i in sorted(gathered))

    def next_member(self, after: Signal, member: Signal, until: int) -> Signal:
        """True at the first member position that follows a position of `after`."""
        found: Signal = {}
        waiting, final = NO, max(after, default=0)
        for i in range(min(after, default=until + 1), until + 1):
            if waiting == NO and i > final:
                break
            here = member.get(i, NO)
            if (arrived := self.both(waiting, here)) != NO:
                found[i] = arrived
            waiting = self.either(after.get(i, NO), self.both(waiting, -here))
        return found


def signal_of(pairs: Iterable[tuple[int, Literal]]) -> Signal:
    return {position: literal for position, literal in pairs if literal != NO}
