"""Follows every derivation of a term at once, so that the outcome may be negated."""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.logic.terms import Kind, Term, flattened, parts_of, step_tests
from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.dfa import Dfa, minimal_dfa
from foeil_smt.smt.proofs.machine import Machine

_MOST_TESTS_OF_A_SMALL_DFA = 8
_MOST_MINTERMS = 32
_MOST_ROWS = 40


class Cursor(NamedTuple):
    """Whether this step is one of those that are read, and whether the reading starts anew."""

    member: Literal
    first: Literal


class Reading(NamedTuple):
    """Whether a word ends with this step, and whether one can go on. Both need a member."""

    ends: Literal
    goes_on: Literal


def is_loop_of_steps(term: Term) -> bool:
    return term.kind is Kind.PLUS and term.operands[0].most == 1


class Reader:
    """Builds a term's subset automaton. `goes_on` needs `exact_rests` and a trimmed term."""

    def __init__(
        self, machine: Machine, derivatives: Brzozowski, exact_rests: bool = False
    ) -> None:
        self._machine = machine
        self._circuit = machine.circuit
        self._derivatives = derivatives
        self._exact_rests = exact_rests
        self._small_dfas: dict[Term, Dfa | None] = {}
        self._known: dict[tuple[Term, Cursor, Literal], Reading] = {}

    def conjuncts(self, term: Term) -> list[Term]:
        """The conjuncts, with those that hold at every step made one, which needs one bit."""
        make, parts = self._derivatives.terms, flattened(term, distinct=not term.weighted)
        loops = {t: None for t in parts if is_loop_of_steps(t) and not t.weighted}
        if len(loops) < 2:
            return parts
        every_step = make.plus(make.both(*[loop.operands[0] for loop in loops]))
        return [every_step, *[part for part in parts if part not in loops]]

    def small_dfa(self, term: Term) -> Dfa | None:
        """The term's DFA, if small: its states give a simpler invariant than positions would."""
        if term not in self._small_dfas:
            dfa = None
            if not is_loop_of_steps(term) and term.kind is not Kind.CONSTANT:
                tests = step_tests([term])
                self._machine.budget.tick(len(tests))
                if len(tests) <= _MOST_TESTS_OF_A_SMALL_DFA:
                    dfa = minimal_dfa(term, self._derivatives, _MOST_MINTERMS, _MOST_ROWS)
            self._small_dfas[term] = dfa
        return self._small_dfas[term]

    def read(self, term: Term, cursor: Cursor, start: Literal) -> Reading:
        """Follow the words of `term` that began at a step where `start` held."""
        key = term, cursor, start
        if key not in self._known:
            self._machine.budget.tick(1 + len(term.operands))
            self._known[key] = self._read(term, cursor, start)
        return self._known[key]

    def _read(self, term: Term, cursor: Cursor, start: Literal) -> Reading:
        circuit, once = self._circuit, start == cursor.first
        if term.most <= 1:
            return Reading(circuit.both(start, self._machine.holds(term)), NO)
        if term.kind is Kind.NOT and once and not self._exact_rests:
            inner = self.read(term.operands[0], cursor, start)
            return Reading(circuit.both(cursor.member, -inner.ends), cursor.member)
        if term.kind is Kind.AND and once:
            conjuncts = self.conjuncts(term)
            if not self._exact_rests:
                parts = [self.read(conjunct, cursor, start).ends for conjunct in conjuncts]
                return Reading(circuit.all_of(parts), cursor.member)
            if len(conjuncts) == 1:
                return self.read(conjuncts[0], cursor, start)
        if dfa := self.small_dfa(term):
            return self._by_dfa(dfa, term, cursor, start)
        match term.kind:
            case Kind.CONSTANT:
                bit, waiting = self._memory("within", term, cursor)
                self._keep(bit, cursor, live := circuit.either(start, waiting))
                return Reading(live, live)
            case Kind.OR | Kind.TEST:
                return self._any([self.read(operand, cursor, start) for operand in term.operands])
            case Kind.SEQUENCE | Kind.SOME_SEQUENCE:
                return self._sequence(term, cursor, start)
            case Kind.PLUS:
                bit, again = self._memory("after a round of", term, cursor)
                body = self.read(term.operands[0], cursor, circuit.either(start, again))
                self._keep(bit, cursor, body.ends)
                return Reading(body.ends, circuit.either(*body))
            case Kind.SHUFFLE | Kind.SOME_SHUFFLE if once:
                alphabets = [self._derivatives.steps.alphabet(t) for t in term.operands]
                if self._derivatives.steps.are_disjoint(alphabets):
                    return self._dealt(term, alphabets, cursor)
        dfa = minimal_dfa(term, self._derivatives)
        assert dfa
        return self._by_dfa(dfa, term, cursor, start)

    def _any(self, readings: list[Reading]) -> Reading:
        return Reading(*[self._circuit.any_of(each) for each in zip(*readings, strict=True)])

    def _memory(self, role: str, term: Term, cursor: Cursor) -> tuple[Literal, Literal]:
        """A bit, and whether it is set for this step of the cursor to use."""
        bit = self._machine.bit(role, term)
        return bit, self._circuit.all_of([bit, cursor.member, -cursor.first])

    def _keep(self, bit: Literal, cursor: Cursor, value: Literal) -> Literal:
        """Set `bit` to `value`, which implies a member, and hold it over the other steps."""
        kept = self._circuit.all_of([bit, -cursor.member, -cursor.first])
        self._machine.following[bit] = self._circuit.either(value, kept)
        return self._machine.following[bit]

    def _sequence(self, term: Term, cursor: Cursor, start: Literal) -> Reading:
        circuit, optional = self._circuit, term.kind is Kind.SOME_SEQUENCE
        *earlier, final = parts_of(term)
        readings = []
        for operand in earlier:
            reading = self.read(operand, cursor, start)
            bit, waiting = self._memory("after", operand, cursor)
            self._keep(bit, cursor, reading.ends)
            readings.append(Reading(reading.ends if optional else NO, circuit.either(*reading)))
            start = circuit.either(start, waiting) if optional else waiting
        return self._any([*readings, self.read(final, cursor, start)])

    def _by_dfa(self, dfa: Dfa, term: Term, cursor: Cursor, start: Literal) -> Reading:
        circuit = self._circuit
        arrivals: dict[int, list[Literal]] = {to: [] for row in dfa.rows for to in row}
        bits = {to: self._memory("a stage of", term, cursor) for to in arrivals if dfa.rows[to]}
        for number, row in enumerate(dfa.rows):
            here = bits[number][1] if number in bits else NO
            here = here if number else circuit.either(here, start)
            for to, test in row.items():
                arrivals[to].append(circuit.both(here, self._machine.holds(test)))
        at = {to: circuit.any_of(ways) for to, ways in arrivals.items()}
        for to, (bit, _) in bits.items():
            self._keep(bit, cursor, at[to])
        ends = circuit.any_of([at.get(row, NO) for row in dfa.accepting])
        return Reading(ends, circuit.any_of([at[to] for to in bits]))

    def _dealt(self, term: Term, alphabets: list[Term], cursor: Cursor) -> Reading:
        """Follow a shuffle in which the step itself says to which operand it goes."""
        circuit, machine = self._circuit, self._machine

        def latest(role: str, about: Term, hand: Cursor, value: Literal) -> Literal:
            return self._keep(machine.bit(role, about), hand._replace(first=cursor.first), value)

        hands, finished, alive, unfinished = [], [], [], []
        for operand, alphabet in zip(term.operands, alphabets, strict=True):
            hands.append(member := circuit.both(cursor.member, machine.holds(alphabet)))
            bit = machine.bit("begun", operand)
            before = circuit.both(bit, -cursor.first)
            begun = machine.following[bit] = circuit.either(before, member)
            hand = Cursor(member, circuit.both(member, -before))
            reading = self.read(operand, hand, hand.first)
            ends = latest("done", operand, hand, reading.ends)
            finished.append(ends if term.kind is Kind.SHUFFLE else circuit.either(ends, -begun))
            if self._exact_rests:
                more = circuit.either(-begun, latest("within", operand, hand, reading.goes_on))
                unfinished.append(more)
                alive.append(circuit.either(ends, more))
        bit, still = self._memory("only steps of", term, cursor)
        tidy = circuit.both(circuit.either(cursor.first, still), circuit.any_of(hands))
        self._keep(bit, cursor, tidy)
        some = circuit.any_of(unfinished) if self._exact_rests else YES
        return Reading(circuit.all_of([tidy, *finished]), circuit.all_of([tidy, some, *alive]))
