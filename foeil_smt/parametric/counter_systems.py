"""Systems of counters with finitely many locations, and their P-invariants."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from foeil_smt.parametric.linear import (
    Constraint,
    Linear,
    Valuation,
    all_of,
    is_zero,
    not_negative,
    satisfied,
    substituted,
    total,
    variable,
)
from foeil_smt.support.budget import Budget

Law = dict[str | int, int]
"""A weight for each counter, and for being at each location. The weighted sum is always 0."""


class Transition(NamedTuple):
    source: int
    target: int
    guard: Constraint
    updates: tuple[tuple[str, Linear], ...]
    """The next value of each counter that changes."""
    shares: tuple[str, ...]
    """Variables other than counters, which may have any values that pass the guard."""


class BadStates(NamedTuple):
    location: int
    when: Constraint
    shares: tuple[str, ...] = ()


@dataclass
class CounterSystem:
    counters: list[str]
    unbounded: list[str]
    """The counters that may start higher than a start says."""
    starts: list[tuple[int, Valuation]] = field(default_factory=list)
    locations: list[str] = field(default_factory=list)
    """What each stands for, in words."""
    transitions: dict[Transition, None] = field(default_factory=dict)
    bad: list[BadStates] = field(default_factory=list)

    def starting(self, counts: Valuation) -> Constraint:
        return all_of(
            (not_negative if counter in self.unbounded else is_zero)(variable(counter) - count)
            for counter, count in counts.items()
        )

    def next_counts(self, transition: Transition) -> list[Linear]:
        updates = dict(transition.updates)
        return [updates.get(counter, variable(counter)) for counter in self.counters]

    def successors(
        self, transition: Transition, counts: Sequence[int], budget: Budget
    ) -> Iterator[tuple[int, ...]]:
        """The counters after a transition, for each choice of its shares that passes the guard."""
        before = dict(zip(self.counters, counts, strict=True))
        for values in _sharings(transition.shares, transition.guard, before, sum(counts), budget):
            after = before | {name: count.value(values) for name, count in transition.updates}
            yield tuple(after.values())


def _sharings(
    shares: Sequence[str], guard: Constraint, values: Valuation, most: int, budget: Budget
) -> Iterator[Valuation]:
    if not shares:
        yield from [values] * satisfied(guard, values)
        return
    for share in budget.each(range(most + 1)):
        chosen = {**values, shares[0]: share}
        if rest := substituted(guard, {n: Linear(constant=k) for n, k in chosen.items()}):
            yield from _sharings(shares[1:], rest, chosen, most - share, budget)


def p_invariants(system: CounterSystem, budget: Budget) -> list[Law]:
    """A basis of the laws that hold at each start, and that no transition changes."""
    demands: list[Law] = [{counter: 1} for counter in system.unbounded]
    demands += [dict([(location, 1), *own.items()]) for location, own in system.starts]
    for source, target, _, updates, _ in budget.each(system.transitions):
        # The change must be zero for all values, so each variable's share of it must be.
        effects: dict[str, Counter[str | int]] = {"": Counter({target: 1})}
        effects[""][source] -= 1
        for counter, count in updates:
            change = count - variable(counter)
            for cause, amount in (("", change.constant), *change.terms):
                effects.setdefault(cause, Counter())[counter] += amount
        demands += effects.values()
    names: list[str | int] = [*system.counters, *range(len(system.locations))]
    basis = [{name: Fraction(1)} for name in names]
    for demand in dict.fromkeys(frozenset(own.items()) for own in demands):
        budget.tick(len(basis))
        values = [sum(row.get(name, 0) * amount for name, amount in demand) for row in basis]
        if offending := [index for index, value in enumerate(values) if value]:
            pivot = min(offending, key=lambda index: len(basis[index]))
            for index in offending:
                if index != pivot:
                    factor, row = Fraction(values[index]) / values[pivot], basis[index]
                    sums = {
                        name: row.get(name, 0) - factor * basis[pivot].get(name, 0)
                        for name in row | basis[pivot]
                    }
                    basis[index] = {name: value for name, value in sums.items() if value}
            del basis[pivot]
    return [
        {name: int(weight * scale) for name, weight in row.items()}
        for row in basis
        for scale in [lcm(*[weight.denominator for weight in row.values()])]
    ]


def law_at(law: Law, location: int) -> Constraint:
    weighted = [variable(name) * weight for name, weight in law.items() if isinstance(name, str)]
    return is_zero(total(weighted) + law.get(location, 0))
