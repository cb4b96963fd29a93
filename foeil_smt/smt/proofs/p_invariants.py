"""P-invariants, the sums that no step changes, by Farkas' algorithm (Martínez and Silva, 1982)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from itertools import count, product
from math import gcd
from typing import NamedTuple

from foeil_smt.logic.states import States
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.smt.proofs.machine import Cardinality, Machine

Sparse = dict[int, int]

_MOST_COMBINATIONS = 200
_MOST_GATES_FOR_A_SUM = 4000
_LARGEST_TOTAL = 12


class _Sum(NamedTuple):
    weights: Sparse
    changes: Sparse
    """By how much each effect that is still to be dealt with changes it."""


def p_invariants(machine: Machine, term: Term) -> list[Cardinality]:
    states, interactions = machine.system.states, _interactions(term, {})
    if interactions is None or not states:
        return []
    effects = {frozenset(e.items()): e for t in interactions for e in _effects(t, states) if e}
    found, kinds = [], set()
    for weights in _invariant_sums(list(effects.values()), machine):
        total = sum(weight for fact, weight in weights.items() if states.initial >> fact & 1)
        size = sum(weights.values()) * (total + 1)
        if total <= _LARGEST_TOTAL and size <= _MOST_GATES_FOR_A_SUM:
            bits = [machine.facts[fact] for fact in sorted(weights) for _ in range(weights[fact])]
            owners = frozenset(map(states.siblings, weights))
            found.append((owners, Cardinality(tuple(bits), total)))
            kinds |= {owners} if total == 1 else set()
    # A larger sum over the same instances usually counts their other states, and says the same.
    return [
        t for owners, t in found if not t.total or owners not in kinds or t.total == 1 < len(owners)
    ]


def _interactions(term: Term, known: dict[Term, set[Term] | None]) -> set[Term] | None:
    """The `#(...)` of which each step of each word is one, if there are such."""
    if term.kind in (Kind.EXACT, Kind.CHOICE):
        return {term}
    if term not in known:
        known[term] = None
        if term.operands and term.kind not in (Kind.NOT, Kind.UNTIL):
            parts = [_interactions(operand, known) for operand in term.operands]
            named = [part for part in parts if part is not None]
            if term.kind is Kind.AND:
                known[term] = min(named, key=len, default=None)
            elif len(named) == len(parts):
                known[term] = set().union(*named)
    return known[term]


def _effects(interaction: Term, states: States) -> Iterator[Sparse]:
    """Columns of the incidence matrix: what the interaction does is always a sum of these."""

    def difference(more: list[int], less: list[int]) -> Sparse:
        total = Counter(more)
        total.subtract(less)
        return {fact: change for fact, change in sorted(total.items()) if change}

    sources, targets = [], []
    for port in interaction.letter:
        if moves := states.moves(port):
            (source, target), *others = moves.items()
            sources.append(source)
            targets.append(target)
            yield from [difference([to, source], [origin, target]) for origin, to in others]
    yield difference(targets, sources)
    for port, _ in interaction.options:
        yield from [difference([to], [origin]) for origin, to in (states.moves(port) or {}).items()]


def _invariant_sums(effects: list[Sparse], machine: Machine) -> list[Sparse]:
    """The P-invariants of minimal support, but for those that take too many combinations."""
    effects.sort(key=lambda effect: list(effect.items()))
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
        rivals = [sums[number].weights for fact in weights for number in led_by[fact]]
        machine.budget.tick(len(weights) + len(rivals))
        return not any(rival.keys() <= weights.keys() for rival in rivals)

    columns: list[Sparse] = [{} for _ in machine.facts]
    for index, effect in enumerate(effects):
        for fact, change in effect.items():
            columns[fact][index] = change
    for fact, column in enumerate(columns):
        keep(_Sum({fact: 1}, column))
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
        if len(gaining) * len(losing) <= _MOST_COMBINATIONS:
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
