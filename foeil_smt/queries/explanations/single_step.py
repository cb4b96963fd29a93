"""What a term says of one step that may be known only in part, in Kleene's three-valued logic."""

from __future__ import annotations

from collections.abc import Callable

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, System
from foeil_smt.logic.terms import Kind, Term, allows, subterms
from foeil_smt.support.budget import Budget

Verdict = bool | None
"""None where it depends on what is not known."""


class SingleStep:
    """A step with the ports of `letter` and perhaps some `optional` ones.

    `holds_after` judges a fact in the states after it.
    """

    def __init__(
        self,
        letter: Letter,
        holds_after: Callable[[int], Verdict],
        budget: Budget,
        optional: Letter = (),
    ) -> None:
        self._letter, self._optional = letter, optional
        self._holds_after = holds_after
        self._budget = budget
        self._verdicts: dict[Term, Verdict] = {}

    @staticmethod
    def ending_in(after: Vector, letter: Letter, budget: Budget) -> SingleStep:
        return SingleStep(letter, lambda fact: after >> fact & 1 == 1, budget)

    def satisfies(self, term: Term) -> Verdict:
        if term not in self._verdicts:
            self._budget.tick()
            self._verdicts[term] = self._judge(term)
        return self._verdicts[term]

    def _judge(self, term: Term) -> Verdict:
        if term.least > 1 or term.kind is Kind.FALSE:
            return False
        match term.kind:
            case Kind.ANY | Kind.CONSTANT:
                return True
            case Kind.STATE:
                return self._holds_after(term.state)
            case Kind.PORT:
                return None if term.letter[0] in self._optional else term.letter[0] in self._letter
            case Kind.EXACT | Kind.CHOICE:
                return None if self._optional else allows(term, self._letter)
            case Kind.NOT:
                verdict = self.satisfies(term.operands[0])
                return None if verdict is None else not verdict
            case Kind.PLUS | Kind.TEST | Kind.UNTIL:
                return self.satisfies(term.operands[-1])
            case Kind.AND | Kind.OR | Kind.SOME_SEQUENCE | Kind.SOME_SHUFFLE:
                return self._junction(term, decisive=term.kind is not Kind.AND)
        return None

    def _junction(self, term: Term, *, decisive: bool) -> Verdict:
        verdict: Verdict = not decisive
        for operand in term.operands:
            if (own := self.satisfies(operand)) is decisive:
                return decisive
            verdict = None if own is None else verdict
        return verdict


def instances_tested(term: Term, system: System, budget: Budget) -> list[range]:
    """The facts of each instance whose state the term reads."""
    tests = [leaf for leaf in budget.each(subterms([term])) if leaf.kind is Kind.STATE]
    return list(dict.fromkeys(system.states.siblings(leaf.state) for leaf in tests))


def state_text(system: System, vector: Vector, facts: range, verb: str = "is") -> str:
    name = system.states.name(system.states.current(vector, facts))
    return f"{name.owner} {verb} {name.state}"
