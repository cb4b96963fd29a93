"""Translates ground terms to the expressions whose derivatives are the automaton's states."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from foeil_smt.automata.conditions import Conditions
from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.expressions import Expression, Expressions
from foeil_smt.automata.guards import Guard, Guards
from foeil_smt.automata.state_tests import StateTest, ValueTest
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.semirings import BOOLEAN, Semiring
from foeil_smt.logic.terms import ANY, READING, Kind, Term, flattened, parts_of


class Translator:
    """Translates weighted terms, and leaves their Boolean parts to `conditions`."""

    def __init__(
        self,
        make: Expressions,
        semiring: Semiring[Any],
        conditions: BooleanTranslator,
        factoring: bool,
    ) -> None:
        self._semiring = semiring
        self.make = make
        self._conditions = conditions
        self._factoring = factoring
        self._known: dict[Term, Expression] = {}

    def translate(self, term: Term) -> Expression:
        if term not in self._known:
            self._known[term] = self._translate(term)
        return self._known[term]

    def _translate(self, term: Term) -> Expression:
        make = self.make
        match term.kind:
            case Kind.FALSE:
                return make.zero
            case Kind.CONSTANT:
                return make.seq(make.atom(make.guards.everything, term.weight), make.universe)
            case Kind.ANY:
                return make.any
            case Kind.PORT:
                return make.atom(make.guards.any_port(term.letter))
            case Kind.EXACT:
                return make.atom(term.letter, term.weight)
            case Kind.CHOICE:
                return self._optional_parties(term)
            case Kind.STATE | Kind.AFTER | Kind.BEFORE:
                return self._test([term])
            case Kind.NOT | Kind.TEST | Kind.UNTIL | Kind.PREFIX:
                return self._test([term])
            case Kind.OR:
                return self._choice([(operand,) for operand in self._operands(term)])
            case Kind.AND:
                return self._conjunction(self._operands(term))
            case Kind.SEQUENCE:
                return make.chain(self._all(parts_of(term)))
            case Kind.SHUFFLE:
                return make.shuffle(self._all(parts_of(term)))
            case Kind.SOME_SEQUENCE | Kind.SOME_SHUFFLE:
                options = [make.optional(item) for item in self._all(term.operands)]
                join = make.chain if term.kind is Kind.SOME_SEQUENCE else make.shuffle
                return make.nonempty(join(options))
            case Kind.PLUS:
                body = self.translate(term.operands[0])
                return make.seq(body, make.star(body))

    def _all(self, terms: Sequence[Term]) -> list[Expression]:
        return [self.translate(term) for term in terms]

    def _operands(self, term: Term) -> list[Term]:
        return list(term.operands)

    def _optional_parties(self, term: Term) -> Expression:
        semiring, atoms = self._semiring, []
        required = semiring.one if term.weight is None else term.weight
        for guard, weight in self.make.guards.choices(term.letter, term.options, semiring.times):
            total = required if weight is None else semiring.times(required, weight)
            if total != semiring.zero:
                atoms.append(self.make.atom(guard, total))
        return self.make.alt(atoms)

    def _test(self, terms: list[Term]) -> Expression:
        conditions = self._conditions
        if all([conditions.is_one_step(term) and not term.stateful for term in terms]):
            return self.make.atom(self.make.guards.meet_all([conditions.guard(t) for t in terms]))
        condition = conditions.make.conjunction([conditions.translate(term) for term in terms])
        return self.make.test(condition, conditions.make)

    def _conjunction(self, operands: list[Term]) -> Expression:
        tests = [term for term in operands if term.kind in (Kind.NOT, Kind.TEST)]
        others = [term for term in operands if term.kind not in (Kind.NOT, Kind.TEST)]
        product = self.make.conjunction(self._all(others))
        return self.make.conjunction([product, self._test(tests)]) if tests else product

    def _choice(self, sequences: list[tuple[Term, ...]]) -> Expression:
        """Translate `a * b | a * c` as `a * (b | c)`, so that the choice is not made early."""
        make = self.make
        by_head: dict[Term, list[tuple[Term, ...]]] = {}
        items = []
        for sequence in sequences:
            if len(sequence) == 1 and sequence[0].kind is Kind.SEQUENCE:
                sequence = sequence[0].operands
            if self._factoring and len(sequence) > 1:
                by_head.setdefault(sequence[0], []).append(sequence[1:])
            else:
                items.append(make.chain(self._all(sequence)))
        for head, tails in by_head.items():
            first = self.translate(head)
            if len(tails) > 1:
                make.budget.took_effect("factoring")
            rest = self._choice(tails) if len(tails) > 1 else make.chain(self._all(tails[0]))
            items.append(make.seq(first, rest))
        return make.alt(items)


class BooleanTranslator(Translator):
    make: Conditions

    def __init__(self, make: Conditions, factoring: bool) -> None:
        super().__init__(make, BOOLEAN, self, factoring)
        self._state_tests: dict[Term, StateTest] = {}
        self._looks_ahead: dict[Term, bool] = {}
        self._guards: dict[Term, Guard] = {}
        self._negations: dict[Term, Expression] = {}

    def _translate(self, term: Term) -> Expression:
        if term.kind is Kind.TEST:
            return self.translate(term.operands[0])
        make = self.make
        if not term.named and self.is_one_step(term):
            if not term.stateful:
                return make.atom(self.guard(term))
            # A choice stays open, since some of its operands may name their letters.
            if term.kind is not Kind.OR and (test := self._state_test(term)).reads:
                return make.state_atom(test)
        if term.kind is Kind.NOT:
            return self._negation(term.operands[0])
        if term.kind is Kind.UNTIL:
            return make.until(*self._all(term.operands))
        if term.kind is Kind.PREFIX:
            return make.nonempty(make.prefix(self.translate(term.operands[0])))
        return super()._translate(term)

    def is_one_step(self, term: Term) -> bool:
        """Whether it is a test of one step that needs no look at what might follow."""
        return term.most == 1 and not self._has_prefix(term)

    def _has_prefix(self, term: Term) -> bool:
        if term.operands and term not in self._looks_ahead:
            inside = any([self._has_prefix(operand) for operand in term.operands])
            self._looks_ahead[term] = inside or term.kind is Kind.PREFIX
        return self._looks_ahead.get(term, False)

    def _state_test(self, term: Term) -> StateTest:
        """The steps that satisfy `term` as words of one step."""
        if term not in self._state_tests:
            operands = term.operands[-1:] if term.kind is Kind.UNTIL else term.operands
            if not term.stateful or term.least > 1:
                test = StateTest([self.guard(term)])
            elif term.kind in READING:
                guards = self.make.guards
                shift = guards.width if term.kind is Kind.BEFORE else 0
                test = StateTest([ValueTest(term.condition, guards.states, shift)])
            elif term.kind in (Kind.AND, Kind.NOT):
                parts = [self._state_test(operand) for operand in operands if operand is not ANY]
                test = StateTest(parts, negated=term.kind is Kind.NOT)
            else:
                fails = [StateTest([self._state_test(t)], negated=True) for t in operands]
                test = StateTest(fails, negated=True)
            self._state_tests[term] = test
        return self._state_tests[term]

    def _operands(self, term: Term) -> list[Term]:
        return flattened(term, distinct=True)

    def _conjunction(self, operands: list[Term]) -> Expression:
        return self.make.conjunction(self._all(operands))

    def _negation(self, term: Term) -> Expression:
        make = self.make
        if term.kind is Kind.NOT:
            return self.translate(term.operands[0])
        if term not in self._negations:
            if term.kind is Kind.AND and term.most > 1:
                negation = make.alt([self._negation(t) for t in self._operands(term)])
            else:
                negation = make.complement(make.optional(self.translate(term)))
            self._negations[term] = negation
        return self._negations[term]

    def guard(self, term: Term) -> Guard:
        """The letters that satisfy `term` as words of one step."""
        if term not in self._guards:
            self._guards[term] = self._guard(term)
        return self._guards[term]

    def _guard(self, term: Term) -> Guard:
        guards = self.make.guards
        if term.least > 1:
            return guards.nothing
        if term.kind is Kind.OR and all([each.kind is Kind.PORT for each in term.operands]):
            return guards.any_port([each.letter[0] for each in term.operands])
        operands = [self.guard(operand) for operand in term.operands]
        match term.kind:
            case Kind.PORT:
                return guards.any_port(term.letter)
            case Kind.EXACT:
                return guards.only([term.letter])
            case Kind.CHOICE:
                return guards.choices(term.letter, term.options, BOOLEAN.times)[0][0]
            case Kind.UNTIL:
                return operands[1]
            case Kind.NOT:
                return guards.complement(operands[0])
            case Kind.AND | Kind.ANY | Kind.CONSTANT:
                return guards.meet_all(operands)
        return guards.join_all(operands)


def boolean_automata(workspace: Workspace) -> tuple[BooleanDerivatives, BooleanTranslator]:
    """Make a transition function and its translator. Methods of a portfolio cannot share one."""
    derivatives = BooleanDerivatives(Guards(workspace.system, workspace.budget), workspace.budget)
    return derivatives, BooleanTranslator(derivatives.make, workspace.tuning.factoring)
