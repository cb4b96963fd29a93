"""Weighted determinisation (Mohri, 1997): after a word, a weight for each state it reaches."""

from __future__ import annotations

from typing import Any

from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.guards import Guard, Label
from foeil_smt.logic.semirings import RATIONAL, BuiltIn, add_all

Vector = dict[int, Any]
"""Sparse. A key stands for a state on one of two sides, so a vector can hold two automata."""


class Vectors:
    def __init__(self, derivatives: Derivatives) -> None:
        self.derivatives = derivatives
        self.semiring = derivatives.semiring
        self.states: dict[int, Expression] = {}
        self._moves: dict[int, list[tuple[Label, Any, int]]] = {}

    def key(self, state: Expression, side: int = 0) -> int:
        key = 2 * state.number + side
        self.states[key] = state
        return key

    def final(self, vector: Vector, side: int = 0) -> Any:
        ended = [w for key, w in vector.items() if key % 2 == side and self.states[key].nullable]
        return add_all(self.semiring, ended)

    def successors(self, vector: Vector) -> list[tuple[Label, Vector]]:
        """One for each class of letters, except where it is the zero vector."""
        derivatives, times = self.derivatives, self.semiring.times
        derivatives.budget.counts["states"] += 1
        by_label: dict[Label, Vector] = {}
        for key, so_far in vector.items():
            if key not in self._moves:
                moves = derivatives.all_moves(self.states[key])
                self._moves[key] = [(label, w, self.key(t, key % 2)) for label, w, t in moves]
            derivatives.budget.tick(1 + len(self._moves[key]))
            for label, weight, target in self._moves[key]:
                derivatives.add(by_label.setdefault(label, {}), target, times(so_far, weight))
        tests = {label: part for label, part in by_label.items() if isinstance(label, Guard)}
        found = self._disjoint(by_label, tests) if tests else list(by_label.items())
        return [(label, after) for label, after in found if after]

    def _disjoint(
        self, by_label: dict[Label, Vector], tests: dict[Guard, Vector]
    ) -> list[tuple[Label, Vector]]:
        guards = self.derivatives.guards
        letters = [label for label in by_label if not isinstance(label, Guard)]
        found: list[tuple[Label, Vector]] = []
        for letter in letters:
            parts = [part for test, part in tests.items() if guards.contains(test, letter)]
            found.append((letter, self._sum(by_label[letter], *parts)))
        classes: list[tuple[Guard, Vector]] = [(guards.everything, {})]
        for test, part in tests.items():
            # Classes with one vector are merged at once, or k tests would always make 2^k.
            merged: dict[frozenset[Any], tuple[Guard, Vector]] = {}
            for guard, after in classes:
                inside = (guards.meet(guard, test), self._sum(after, part))
                for piece, total in (inside, (guards.meet(guard, guards.complement(test)), after)):
                    if not guards.is_empty(piece):
                        same = merged.get(key := frozenset(total.items()))
                        merged[key] = (guards.join_all([same[0], piece]) if same else piece, total)
            classes = list(merged.values())
        unnamed = [(guards.without(guard, letters), after) for guard, after in classes]
        return found + [(guard, after) for guard, after in unnamed if not guards.is_empty(guard)]

    def _sum(self, first: Vector, *others: Vector) -> Vector:
        total = dict(first)
        for other in others:
            self.derivatives.budget.tick(1 + len(other))
            for key, weight in other.items():
                self.derivatives.add(total, key, weight)
        return total

    def normalised(self, vector: Vector) -> tuple[Any, frozenset[tuple[int, Any]]]:
        """A factor and a shape whose product is `vector`. Multiples of a vector share a shape."""
        semiring = self.semiring
        if not isinstance(semiring, BuiltIn) or semiring.divide is None:
            return semiring.one, frozenset(vector.items())
        factor, divide = vector[min(vector)], semiring.divide
        if semiring is RATIONAL:
            factor = abs(factor)
        return factor, frozenset([(key, divide(weight, factor)) for key, weight in vector.items()])
