"""What a term says of one step whose ports are known: a condition on the variables around it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from foeil_smt.logic.exprs import ONE, ZERO, Expr
from foeil_smt.logic.states import States, Vector
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import READING, Kind, Term, allows, subterms
from foeil_smt.support.budget import Budget

_MOST_VALUES_SHOWN = 4


class SingleStep:
    """A step with the ports of `letter`, and perhaps some `optional` ones.

    `read` gives the meaning of each test of states or variables. What the step leaves open stands
    for a variable of its own, numbered after those of the system.
    """

    def __init__(
        self,
        states: States,
        budget: Budget,
        read: Callable[[Term], Expr],
        letter: Letter,
        optional: Letter = (),
    ) -> None:
        self._states, self._budget, self._read = states, budget, read
        self._letter, self._optional = letter, optional
        self._conditions: dict[Term, Expr] = {}

    @staticmethod
    def between(
        before: Vector, letter: Letter, after: Vector, states: States, budget: Budget
    ) -> SingleStep:
        """A step that is known in full."""

        def read(test: Term) -> Expr:
            vector = before if test.kind is Kind.BEFORE else after
            return ONE if states.reader(test.condition)(vector) else ZERO

        return SingleStep(states, budget, read, letter)

    def satisfies(self, term: Term) -> bool:
        return self.condition(term) is ONE

    def condition(self, term: Term) -> Expr:
        """The condition under which this step alone is a word of the term."""
        if term not in self._conditions:
            self._budget.tick()
            self._conditions[term] = self._condition(term)
        return self._conditions[term]

    def _condition(self, term: Term) -> Expr:
        if term.least > 1 or term.kind is Kind.FALSE:
            return ZERO
        if term.kind in READING:
            return self._read(term)
        match term.kind:
            case Kind.ANY | Kind.CONSTANT:
                return ONE
            case Kind.PORT if term.letter[0] not in self._optional:
                return ONE if term.letter[0] in self._letter else ZERO
            case Kind.EXACT | Kind.CHOICE if not self._optional:
                return ONE if allows(term, self._letter) else ZERO
            case Kind.NOT:
                return self._states.exprs.negation(self.condition(term.operands[0]))
            case Kind.PLUS | Kind.TEST | Kind.UNTIL:
                return self.condition(term.operands[-1])
            case Kind.AND | Kind.OR | Kind.SOME_SEQUENCE | Kind.SOME_SHUFFLE:
                return self._junction(term)
        exprs, number = self._states.exprs, len(self._states.variables) + len(self._conditions)
        return exprs.equal(exprs.variable(number, range(2)), 1)

    def _junction(self, term: Term) -> Expr:
        exprs, parts = self._states.exprs, []
        decisive = ZERO if term.kind is Kind.AND else ONE
        for operand in term.operands:
            parts.append(self.condition(operand))
            if parts[-1] is decisive:
                break
        return exprs.all_of(parts) if term.kind is Kind.AND else exprs.any_of(parts)


def variables_read(term: Term, budget: Budget) -> list[int]:
    """The variables that a term tests, an instance's state being one of them."""
    tests = [leaf for leaf in budget.each(subterms([term])) if leaf.kind in READING]
    return list(dict.fromkeys(v for test in tests for v in sorted(test.condition.variables)))


def value_texts(
    states: States, vector: Vector, variables: Iterable[int], changed: Iterable[int] = ()
) -> list[str]:
    """Phrases such as `Node[1].term is 2`. Those that a step has `changed` are conditional."""
    texts: list[str] = []
    would_be = set(changed)
    for number in variables:
        if len(texts) == _MOST_VALUES_SHOWN:
            return [*texts, "so on"]
        variable, verb = states.variables[number], "would be" if number in would_be else "is"
        texts.append(f"{variable} {verb} {variable.spell(states.value(vector, number))}")
    return texts
