"""P-invariants, the sums that no step changes, by Farkas' algorithm (Martínez and Silva, 1982)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import count, product
from math import gcd
from typing import NamedTuple

from foeil_smt.logic.exprs import Expr
from foeil_smt.logic.states import States
from foeil_smt.logic.terms import Term
from foeil_smt.smt.data.variables import Usage
from foeil_smt.smt.proofs.incidence import Place, Sparse, incidence
from foeil_smt.support.budget import Budget

_MOST_COMBINATIONS = 200


class PInvariant(NamedTuple):
    """The places' tokens, each times its weight, add up to `total` in each reachable state."""

    weights: Mapping[Place, int]
    total: int

    def condition(self, states: States) -> Expr:
        summands = [(weight, place.tokens(states)) for place, weight in self.weights.items()]
        return states.exprs.equal(states.exprs.linear(summands), self.total)


class _Sum(NamedTuple):
    weights: Sparse
    changes: Sparse
    """By how much each effect that is still to be dealt with changes it."""


def p_invariants(term: Term, usage: Usage) -> list[PInvariant]:
    """Those with positive weights, and for a counter that is in none of these, any others."""
    states, budget = usage.states, usage.budget
    places, effects = incidence(term, usage)
    sums = _invariant_sums(effects, len(places), budget, signed=False)
    counters = {i for i, place in enumerate(places) if place.value is None}
    if uncovered := counters.difference(*sums):
        basis = _invariant_sums(effects, len(places), budget, signed=True)
        sums += [weights for weights in basis if not uncovered.isdisjoint(weights)]
    marking = [states.reader(place.tokens(states))(states.initial) for place in places]
    found = [
        PInvariant(
            {places[i]: weights[i] for i in sorted(weights)},
            sum([weight * marking[i] for i, weight in weights.items()]),
        )
        for weights in budget.each(sums)
    ]
    # A larger sum over the same variables usually counts their other values, and says the same.
    owners = [frozenset([place.variable for place in each.weights]) for each in found]
    with_one_token = {own for own, each in zip(owners, found, strict=True) if each.total == 1}
    return [
        each
        for own, each in zip(owners, found, strict=True)
        if not each.total or own not in with_one_token or each.total == 1 < len(own)
    ]


def narrowed_ranges(sums: Sequence[PInvariant], states: States) -> dict[int, range]:
    """The values that the sums leave to counters, where these are fewer than their types have."""
    ranges: dict[int, range] = {}
    for weights, total in sums:
        for (variable, value), weight in weights.items() if min(weights.values()) > 0 else ():
            values = ranges.get(variable, states.variables[variable].values)
            if value is None and total // weight + 1 < len(values):
                ranges[variable] = values[: total // weight + 1]
    return ranges


def _invariant_sums(
    effects: list[Sparse], places: int, budget: Budget, signed: bool
) -> list[Sparse]:
    """The positive ones of minimal support, but for those that take too many combinations.

    If `signed`, a basis of all, by Gaussian elimination.
    """
    sums: dict[int, _Sum] = {}
    changed_by: dict[int, set[int]] = defaultdict(set)
    led_by: dict[int, set[int]] = defaultdict(set)
    numbers = count()

    def keep(new: _Sum) -> None:
        sums[number := next(numbers)] = new
        led_by[min(new.weights)].add(number)
        for effect in new.changes:
            changed_by[effect].add(number)

    def is_minimal(weights: Sparse) -> bool:
        rivals = [sums[number].weights for place in weights for number in led_by[place]]
        budget.tick(len(weights) + len(rivals))
        return not any(rival.keys() <= weights.keys() for rival in rivals)

    columns: list[Sparse] = [{} for _ in range(places)]
    for index, effect in enumerate(effects):
        for place, change in effect.items():
            columns[place][index] = change
    for place, column in enumerate(columns):
        keep(_Sum({place: 1}, column))
    queue = [(len(changed_by[index]), index) for index in range(len(effects))]
    heapify(queue)
    while queue:
        size, index = heappop(queue)
        if len(changed_by[index]) > size:
            heappush(queue, (len(changed_by[index]), index))
            continue
        gaining: list[_Sum] = []
        losing: list[_Sum] = []
        for number in sorted(changed_by[index]):
            old = sums.pop(number)
            led_by[min(old.weights)].remove(number)
            for other in old.changes:
                changed_by[other].remove(number)
            (gaining if old.changes[index] > 0 else losing).append(old)
        if signed and (gaining or losing):
            pivot, *others = sorted(gaining + losing, key=lambda old: len(old.weights))
            for old in others:
                budget.tick(len(old.weights) + len(pivot.weights))
                keep(_cancelled(pivot, old, index))
        elif len(gaining) * len(losing) <= _MOST_COMBINATIONS:
            combined = [_cancelled(up, down, index) for up, down in product(gaining, losing)]
            for new in sorted(combined, key=lambda new: len(new.weights)):
                if is_minimal(new.weights):
                    keep(new)
    return [each.weights for each in sums.values()]


def _cancelled(up: _Sum, down: _Sum, effect: int) -> _Sum:
    a, b = -down.changes[effect], up.changes[effect]
    weights, changes = (
        {key: a * x.get(key, 0) + b * y.get(key, 0) for key in x.keys() | y.keys()}
        for x, y in zip(up, down, strict=True)
    )
    factor = gcd(*weights.values())
    return _Sum(
        *[{key: n // factor for key, n in part.items() if n} for part in (weights, changes)]
    )
