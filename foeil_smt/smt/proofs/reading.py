"""Follows every derivation of a term at once, so that the outcome may be negated."""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.logic.terms import Kind, Term, flattened, parts_of, step_tests
from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.proofs.machine import Machine
from foeil_smt.smt.residuals.recogniser import Recogniser, recogniser
from foeil_smt.smt.residuals.remainders import Remainders

_MOST_TESTS_OF_A_SMALL_TABLE = 8
_MOST_KINDS = 32
_MOST_ROWS = 40


class Frame(NamedTuple):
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
    """`goes_on` is exact only with `exact_rests`, and then the term must be trimmed."""

    def __init__(self, machine: Machine, remainders: Remainders, exact_rests: bool = False) -> None:
        self._machine = machine
        self._circuit = machine.circuit
        self._remainders = remainders
        self._exact_rests = exact_rests
        self._small_tables: dict[Term, Recogniser | None] = {}
        self._known: dict[tuple[Term, Frame, Literal], Reading] = {}

    def conjuncts(self, term: Term) -> list[Term]:
        """What holds at every step is one conjunct, and needs one bit."""
        make, parts = self._remainders.terms, flattened(term, distinct=not term.weighted)
        loops = {t: None for t in parts if is_loop_of_steps(t) and not t.weighted}
        if len(loops) < 2:
            return parts
        every_step = make.plus(make.both(*[loop.operands[0] for loop in loops]))
        return [every_step, *[part for part in parts if part not in loops]]

    def small_table(self, term: Term) -> Recogniser | None:
        """Its rows make a far simpler invariant than the positions of the term would."""
        if term not in self._small_tables:
            table = None
            if not is_loop_of_steps(term) and term.kind is not Kind.CONSTANT:
                tests = step_tests([term])
                self._machine.budget.tick(len(tests))
                if len(tests) <= _MOST_TESTS_OF_A_SMALL_TABLE:
                    table = recogniser(term, self._remainders, _MOST_KINDS, _MOST_ROWS)
            self._small_tables[term] = table
        return self._small_tables[term]

    def read(self, term: Term, frame: Frame, start: Literal) -> Reading:
        """Of the words that began at a step where `start` held."""
        key = term, frame, start
        if key not in self._known:
            self._machine.budget.tick(1 + len(term.operands))
            self._known[key] = self._read(term, frame, start)
        return self._known[key]

    def _read(self, term: Term, frame: Frame, start: Literal) -> Reading:
        circuit, once = self._circuit, start == frame.first
        if term.most <= 1:
            return Reading(circuit.both(start, self._machine.holds(term)), NO)
        if term.kind is Kind.NOT and once and not self._exact_rests:
            inner = self.read(term.operands[0], frame, start)
            return Reading(circuit.both(frame.member, -inner.ends), frame.member)
        if term.kind is Kind.AND and once:
            conjuncts = self.conjuncts(term)
            if not self._exact_rests:
                parts = [self.read(conjunct, frame, start).ends for conjunct in conjuncts]
                return Reading(circuit.all_of(parts), frame.member)
            if len(conjuncts) == 1:
                return self.read(conjuncts[0], frame, start)
        if table := self.small_table(term):
            return self._by_table(table, term, frame, start)
        match term.kind:
            case Kind.CONSTANT:
                bit, waiting = self._memory("within", term, frame)
                self._keep(bit, frame, live := circuit.either(start, waiting))
                return Reading(live, live)
            case Kind.OR | Kind.TEST:
                return self._any([self.read(operand, frame, start) for operand in term.operands])
            case Kind.SEQUENCE | Kind.SOME_SEQUENCE:
                return self._sequence(term, frame, start)
            case Kind.PLUS:
                bit, again = self._memory("after a round of", term, frame)
                body = self.read(term.operands[0], frame, circuit.either(start, again))
                self._keep(bit, frame, body.ends)
                return Reading(body.ends, circuit.either(*body))
            case Kind.SHUFFLE | Kind.SOME_SHUFFLE if once:
                alphabets = [self._remainders.steps.alphabet(t) for t in term.operands]
                if self._remainders.steps.are_disjoint(alphabets):
                    return self._dealt(term, alphabets, frame)
        table = recogniser(term, self._remainders)
        assert table
        return self._by_table(table, term, frame, start)

    def _any(self, readings: list[Reading]) -> Reading:
        return Reading(*[self._circuit.any_of(each) for each in zip(*readings, strict=True)])

    def _memory(self, role: str, term: Term, frame: Frame) -> tuple[Literal, Literal]:
        """A bit, and whether it is set for this step of the frame to use."""
        bit = self._machine.bit(role, term)
        return bit, self._circuit.all_of([bit, frame.member, -frame.first])

    def _keep(self, bit: Literal, frame: Frame, value: Literal) -> Literal:
        """`value` must imply that this step is a member."""
        kept = self._circuit.all_of([bit, -frame.member, -frame.first])
        self._machine.following[bit] = self._circuit.either(value, kept)
        return self._machine.following[bit]

    def _sequence(self, term: Term, frame: Frame, start: Literal) -> Reading:
        circuit, optional = self._circuit, term.kind is Kind.SOME_SEQUENCE
        *earlier, final = parts_of(term)
        readings = []
        for operand in earlier:
            reading = self.read(operand, frame, start)
            bit, waiting = self._memory("after", operand, frame)
            self._keep(bit, frame, reading.ends)
            readings.append(Reading(reading.ends if optional else NO, circuit.either(*reading)))
            start = circuit.either(start, waiting) if optional else waiting
        return self._any([*readings, self.read(final, frame, start)])

    def _by_table(self, table: Recogniser, term: Term, frame: Frame, start: Literal) -> Reading:
        circuit = self._circuit
        arrivals: dict[int, list[Literal]] = {to: [] for row in table.rows for to in row}
        bits = {to: self._memory("a stage of", term, frame) for to in arrivals if table.rows[to]}
        for number, row in enumerate(table.rows):
            here = bits[number][1] if number in bits else NO
            here = here if number else circuit.either(here, start)
            for to, test in row.items():
                arrivals[to].append(circuit.both(here, self._machine.holds(test)))
        at = {to: circuit.any_of(ways) for to, ways in arrivals.items()}
        for to, (bit, _) in bits.items():
            self._keep(bit, frame, at[to])
        ends = circuit.any_of([at.get(row, NO) for row in table.accepting])
        return Reading(ends, circuit.any_of([at[to] for to in bits]))

    def _dealt(self, term: Term, alphabets: list[Term], frame: Frame) -> Reading:
        """The step itself says to which operand it goes."""
        circuit, machine = self._circuit, self._machine

        def latest(role: str, about: Term, hand: Frame, value: Literal) -> Literal:
            return self._keep(machine.bit(role, about), hand._replace(first=frame.first), value)

        hands, finished, alive, unfinished = [], [], [], []
        for operand, alphabet in zip(term.operands, alphabets, strict=True):
            hands.append(member := circuit.both(frame.member, machine.holds(alphabet)))
            bit = machine.bit("begun", operand)
            before = circuit.both(bit, -frame.first)
            begun = machine.following[bit] = circuit.either(before, member)
            hand = Frame(member, circuit.both(member, -before))
            reading = self.read(operand, hand, hand.first)
            ends = latest("done", operand, hand, reading.ends)
            finished.append(ends if term.kind is Kind.SHUFFLE else circuit.either(ends, -begun))
            if self._exact_rests:
                more = circuit.either(-begun, latest("within", operand, hand, reading.goes_on))
                unfinished.append(more)
                alive.append(circuit.either(ends, more))
        bit, still = self._memory("only steps of", term, frame)
        tidy = circuit.both(circuit.either(frame.first, still), circuit.any_of(hands))
        self._keep(bit, frame, tidy)
        some = circuit.any_of(unfinished) if self._exact_rests else YES
        return Reading(circuit.all_of([tidy, *finished]), circuit.all_of([tidy, some, *alive]))
