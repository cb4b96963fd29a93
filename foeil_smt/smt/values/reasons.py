"""Why a term holds on a word: facts about single positions that are enough to make it hold."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Kind, Term, step_tests
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.values.valuation import Subword, Valuation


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
    """Values a term by the facts of one derivation. A step is a position of `word`."""

    def __init__(self, word: Word, derivatives: Brzozowski) -> None:
        super().__init__(_FirstReason(), derivatives)
        for step in derivatives.steps.of(word):
            self.add_step(step)
        self._first_suffices = True

    def _value(self, term: Term, steps: Subword) -> Reason:
        if term.most > 1 and term.kind not in (Kind.NOT, Kind.UNTIL, Kind.PREFIX):
            reason: Reason = super()._value(term, steps)
            return reason
        return self.looks(term, steps) if self.holds(term, steps) else None

    def looks(self, term: Term, steps: Subword) -> tuple[Fact, ...]:
        """For want of a derivation: a verdict stands while each step looks the same to `term`."""
        tests = step_tests([term])
        return tuple([Fact(i, test, self.holds(test, (i,))) for i in steps for test in tests])
