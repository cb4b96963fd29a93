"""Pseudo-Boolean constraints that ask for a derivation whose weight beats a given value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor, lcm, log
from typing import Any

from foeil_smt.logic.engine_interface import sign_of
from foeil_smt.logic.semirings import BuiltIn, multiply_all
from foeil_smt.smt.circuit import Assignment, AtMost, Circuit, Literal
from foeil_smt.support.numerals import Number

# Z3's pseudo-Boolean constraints work in 32 bits.
_LARGEST_SUM = 2**29
_FINEST_LOGARITHM = 2**20


class Objective:
    def __init__(
        self, circuit: Circuit, costs: Sequence[tuple[Literal, Any]], semiring: BuiltIn, goal: str
    ) -> None:
        self._circuit = circuit
        self._costs = costs
        self._semiring = semiring
        self._sign = sign_of(goal)

    def demand_better_than(self, value: Number) -> None:
        """Ask for a better derivation. A near miss may pass, for `exclude_unless_better`."""
        if self._semiring.product == "min":
            self._demand_threshold(value)
            return
        scores = {weight: self._score(weight) for _, weight in self._costs}
        magnitude = 1 + sum(abs(scores[weight]) for _, weight in self._costs)
        if self._semiring.product == "sum":
            finest, slack = lcm(*[score.denominator for score in scores.values()]), 0
        else:
            finest, slack = _FINEST_LOGARITHM, 1
        scale = min(Fraction(finest), Fraction(_LARGEST_SUM) / magnitude)
        # Weights round down and the bound up, so no better derivation is lost.
        rounded = {weight: floor(score * scale) - slack for weight, score in scores.items()}
        weights: Counter[Literal] = Counter()
        for literal, weight in self._costs:
            weights[literal] += rounded[weight]
        self._circuit.sums.append(AtMost(weights, ceil(self._score(value) * scale) - 1 + slack))

    def _score(self, weight: Number) -> Fraction:
        """The weight as a score: these add up, and less is better."""
        if self._semiring.product == "sum":
            return Fraction(self._sign * weight)
        return Fraction(self._sign * (log(weight.numerator) - log(weight.denominator)))

    def _demand_threshold(self, value: Number) -> None:
        if self._sign > 0:
            self._circuit.require(*[literal for literal, weight in self._costs if weight < value])
        elif value == self._semiring.one:
            self._circuit.require()
        else:
            for literal, weight in self._costs:
                if weight <= value:
                    self._circuit.require(-literal)

    def exclude_unless_better(self, value: Number, assignment: Assignment) -> None:
        """If this derivation does not beat `value`, a better one uses some weight more or less."""
        if self._semiring.product == "min":
            return
        used = [weight for literal, weight in self._costs if assignment(literal)]
        if self._sign * multiply_all(self._semiring, used) < self._sign * value:
            return
        uses: dict[Number, Counter[Literal]] = {}
        for literal, weight in self._costs:
            harmful = self._sign * weight > self._sign * self._semiring.one
            uses.setdefault(weight, Counter())[literal] += 1 if harmful else -1
        ways = [self._circuit.fresh() for _ in uses]
        for way, (weight, counted) in zip(ways, uses.items(), strict=True):
            now = used.count(weight) * (1 if next(iter(counted.values())) > 0 else -1)
            self._circuit.sums.append(AtMost(counted, now - 1, way))
        self._circuit.require(*ways)
