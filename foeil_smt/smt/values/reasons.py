"""Why a term holds on a word: facts about single positions that are enough to make it hold."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from foeil_smt.budget import Budget
from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Kind, Term, step_tests
from foeil_smt.smt.values.valuation import Steps, Valuation


class Fact(NamedTuple):
    position: int
    term: Term
    holds: bool


Reason = tuple[Fact, ...] | None


class _FirstReason(Semiring[Reason]):
    zero = None
    one = ()

    def plus(self, a: Reason, b: Reason) -> Reason:
        return b if a is None else a

    def times(self, a: Reason, b: Reason) -> Reason:
        return None if a is None or b is None else a + b

    def from_number(self, number: int | Fraction) -> Reason:
        return self.one


class Reasons(Valuation):
    """Here a step is a position of `word`, so that a fact can say where it applies."""

    def __init__(self, word: Word, budget: Budget) -> None:
        super().__init__(_FirstReason(), budget)
        for letter in word:
            self.add_step(letter)
        self._first_suffices = True

    def _value(self, term: Term, steps: Steps) -> Reason:
        if term.most > 1 and term.kind is not Kind.NOT:
            reason: Reason = super()._value(term, steps)
            return reason
        if not self.holds(term, steps):
            return None
        # A negation has no derivation. It goes on holding while each step looks the same to it.
        tests = step_tests([term])
        return tuple([Fact(i, test, self.holds(test, (i,))) for i in steps for test in tests])
