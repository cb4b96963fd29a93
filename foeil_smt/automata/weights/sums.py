"""Sums over all the words of each length, with neither words nor letters listed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product
from math import comb
from typing import Any

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import Expression, Move
from foeil_smt.automata.search.bounds import Profiles
from foeil_smt.logic.engine_interface import Knowledge, Lengths
from foeil_smt.logic.semirings import NATURAL, Semiring, repeated
from foeil_smt.support.budget import Budget


def counts(
    derivatives: BooleanDerivatives, root: Expression, lengths: Lengths, known: Knowledge
) -> dict[int, int]:
    """Count the words of each length, as paths of the deterministic automaton."""

    def branches(state: Expression) -> Iterable[Move]:
        return derivatives.moves_within(state, derivatives.guards.everything)

    return _sum_paths(derivatives, NATURAL, branches, root, lengths, None, known)


def interleavings(
    parts: list[dict[int, int]], optional: bool, lengths: Lengths, budget: Budget
) -> dict[int, int]:
    """The counts of a shuffle, from those of its operands, if no two of them share a letter."""
    total = {0: 1}
    for part in parts:
        longer = dict(total) if optional else {}
        for (m, words), (n, own) in budget.each(product(total.items(), part.items())):
            if m + n <= lengths.most:
                longer[m + n] = longer.get(m + n, 0) + words * own * comb(m + n, n)
        total = longer
    return {n: total[n] for n in sorted(total) if n >= lengths.least}


def totals(
    derivatives: Derivatives,
    root: Expression,
    lengths: Lengths,
    closed_forms: bool,
    known: Knowledge,
) -> dict[int, Any]:
    horizon = int(min(lengths.most, root.most))
    profiles = Profiles(derivatives, horizon) if closed_forms else None
    return _sum_paths(
        derivatives, derivatives.semiring, derivatives.all_moves, root, lengths, profiles, known
    )


def _sum_paths(
    derivatives: Derivatives,
    semiring: Semiring[Any],
    moves: Callable[[Expression], Iterable[Move]],
    root: Expression,
    lengths: Lengths,
    profiles: Profiles | None,
    known: Knowledge,
) -> dict[int, Any]:
    """A sum for each length that has a path. `profiles` finishes plain states at once."""

    def add(total: dict[Any, Any], key: Any, value: Any) -> None:
        derivatives.budget.tick()
        total[key] = semiring.plus(total[key], value) if key in total else value

    sums: dict[int, Any] = {}
    rows: dict[Expression, dict[Expression, Any]] = {}
    layer = {root: semiring.one}
    length = 0
    while layer:
        following: dict[Expression, Any] = {}
        for state, so_far in layer.items():
            if profiles and state.plain:
                derivatives.budget.took_effect("closed_forms")
                for more, value in profiles.of(state).items():
                    add(sums, length + more, semiring.times(so_far, value))
                continue
            if state.nullable:
                add(sums, length, so_far)
            if length + state.least > lengths.most:
                continue
            if state not in rows:
                derivatives.budget.counts["states"] += 1
                row = rows[state] = {}
                for label, weight, target in moves(state):
                    add(row, target, repeated(semiring, weight, derivatives.guards.count(label)))
            for target, weight in rows[state].items():
                add(following, target, semiring.times(so_far, weight))
        if length >= lengths.least and length in sums:
            known.sums[length] = sums[length]
        layer, length = following, length + 1
    return {n: sums[n] for n in sorted(sums) if lengths.least <= n <= lengths.most}
