"""Sums and bounds read off the shape of an expression, without visiting its states.

For a plain expression they are exact. Otherwise a negation counts as allowing any word of its
lengths, and a conjunction as if its operands could read different words, so they are optimistic.
"""

from __future__ import annotations

from collections.abc import Callable
from math import comb, inf
from typing import Any

from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import (
    ALT,
    AND,
    ATOM,
    NONEMPTY,
    NOT,
    PREFIX,
    SHUFFLE,
    STAR,
    TEST,
    UNTIL,
    Expression,
)
from foeil_smt.logic.semirings import MAX_PLUS, power, repeated

# Past this, tables by length cost more than the search that they would guide.
LONGEST_PROFILED = 300

Profile = dict[int, Any]
"""A value for each length that has a word."""


class Profiles:
    """The sum over the derivations of each length up to `horizon`.

    With `select` (min or max) in place of the sum, it is the best derivation of each length.
    """

    def __init__(
        self,
        derivatives: Derivatives,
        horizon: int,
        select: Callable[[Any, Any], Any] | None = None,
    ) -> None:
        self.horizon = horizon
        self._semiring = derivatives.semiring
        self._guards = derivatives.guards
        self._budget = derivatives.budget
        self._selecting = select is not None
        self._plus = select or self._semiring.plus
        self._known: dict[Expression, Profile] = {}
        # Equal profiles are one object, so interchangeable operands share their products.
        self._distinct: dict[tuple[Any, ...], Profile] = {}
        self._products: dict[tuple[int, int], Profile] = {}

    def best(self, node: Expression, least: float, most: float) -> Any:
        """The best value among these lengths, or None if they have no word."""
        best = None
        for length, value in self.of(node).items():
            if least <= length <= most:
                best = value if best is None else self._plus(best, value)
        return best

    def of(self, node: Expression) -> Profile:
        profile = self._known.get(node)
        if profile is None:
            self._budget.tick(1 + len(node.items) // 4)
            profile = self._known[node] = self._shared(self._profile(node))
        return profile

    def _shared(self, profile: Profile) -> Profile:
        if not self._selecting:
            return profile
        return self._distinct.setdefault(tuple(sorted(profile.items())), profile)

    def _profile(self, node: Expression) -> Profile:
        one = self._semiring.one
        if node.kind == ATOM:
            return {1: self._copies(node.weight, lambda: self._guards.count(node.label))}
        if node.least > self.horizon or node.kind in (NOT, TEST, UNTIL, PREFIX):
            lengths = range(
                int(min(node.least, self.horizon + 1)), int(min(node.most, self.horizon)) + 1
            )
            return dict.fromkeys([*[0] * node.nullable, *self._budget.each(lengths)], one)
        parts = [self.of(item) for item in node.items]
        if node.copies:
            parts = [part for part, n in zip(parts, node.copies, strict=True) for _ in range(n)]
        if node.kind == NONEMPTY:
            return {length: value for length, value in parts[0].items() if length}
        if node.kind == STAR:
            return self._star(parts[0])
        if node.kind == ALT:
            total: Profile = {}
            for part in {id(p): p for p in parts}.values() if self._selecting else parts:
                for length, value in part.items():
                    self._add(total, length, value)
            return total
        if self._selecting:
            parts.sort(key=id)
        total = parts[0]
        for part in parts[1:]:
            if node.kind == AND:
                total = {n: self._semiring.times(v, part[n]) for n, v in total.items() if n in part}
            else:
                total = self._product(total, part, interleaved=node.kind == SHUFFLE)
        return total

    def _product(self, left: Profile, right: Profile, *, interleaved: bool) -> Profile:
        key = (id(left), id(right))
        if key in self._products:
            return self._products[key]
        total: Profile = {}
        for m, a in left.items():
            self._budget.tick(1 + len(right) // 2)
            for n, b in right.items():
                if m + n <= self.horizon:
                    value = self._semiring.times(a, b)
                    if interleaved:
                        value = self._copies(value, lambda: comb(m + n, n))  # noqa: B023
                    self._add(total, m + n, value)
        if self._selecting:
            total = self._products[key] = self._shared(total)
        return total

    def _star(self, body: Profile) -> Profile:
        total: Profile = {0: self._semiring.one}
        for length in range(self.horizon):
            self._budget.tick(1 + len(body) // 2)
            for n, value in body.items() if length in total else ():
                if length + n <= self.horizon:
                    self._add(total, length + n, self._semiring.times(total[length], value))
        return total

    def _copies(self, value: Any, count: Callable[[], int]) -> Any:
        return value if self._selecting else repeated(self._semiring, value, count())

    def _add(self, total: Profile, length: int, value: Any) -> None:
        total[length] = self._plus(total[length], value) if length in total else value


class BestCase:
    """The best value of any word, whatever its length, in a semiring whose sum selects."""

    def __init__(self, derivatives: Derivatives) -> None:
        self._semiring = derivatives.semiring
        self._budget = derivatives.budget
        # Only in max-plus can one more step improve a value.
        self._growing = self._semiring is MAX_PLUS
        self._known: dict[Expression, Any] = {}

    def of(self, node: Expression) -> Any:
        best = self._nonempty(node)
        return self._semiring.plus(best, self._semiring.one) if node.nullable else best

    def _nonempty(self, node: Expression) -> Any:
        best = self._known.get(node)
        if best is None:
            self._budget.tick(1 + len(node.items) // 4)
            best = self._known[node] = self._bound(node)
        return best

    def _bound(self, node: Expression) -> Any:
        semiring = self._semiring
        if node.kind == ATOM:
            return node.weight
        if node.kind in (NOT, TEST, UNTIL, PREFIX):
            return semiring.one
        if node.kind == STAR and self._growing:
            return inf if self._nonempty(node.items[0]) > 0 else 0
        one_suffices = node.nullable and node.kind != AND and not self._growing
        if one_suffices or node.kind in (ALT, NONEMPTY) or not node.items:
            best = semiring.zero
            for item in node.items:
                best = semiring.plus(best, self._nonempty(item))
            return best
        best = semiring.one
        for index, item in enumerate(node.items):
            own = self._nonempty(item) if node.kind == AND else self.of(item)
            best = semiring.times(
                best, power(semiring, own, node.copies[index]) if node.copies else own
            )
        return best
