"""Bounded model checking for lassos (Biere and others, 2006): an unrolling that closes a loop."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count

from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.system import Word
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal
from foeil_smt.smt.liveness.machine import LivenessMachine
from foeil_smt.smt.sat import Sat


class LassoSearch:
    def __init__(self, model: LivenessMachine) -> None:
        self._model, self._machine = model, model.machine
        machine = model.machine
        self._ports = [literal for _, _, literal in machine.letters.port_literals()]
        self._step = [*machine.circuit.clauses, *machine.requirements]
        self._circuit, self._solver = Circuit(machine.budget), Sat(machine.budget)
        self._shifts: list[int] = []
        self._goes_on: list[Literal] = []
        """For each step, the switch of its requirements."""
        self._saved = {bit: self._circuit.fresh() for bit in machine.initial}
        self._starts_here: list[Literal] = []
        self._in_loop = NO
        self._seen = dict.fromkeys([*model.justice, *[x for p in model.compassion for x in p]], NO)
        self._add_position()
        for bit, holds in machine.initial.items():
            self._circuit.require(self._at(0, bit if holds else -bit))

    def _add_position(self) -> None:
        circuit, machine = self._circuit, self._machine
        self._shifts.append(circuit.variables)
        circuit.variables += machine.circuit.variables
        self._goes_on.append(switch := circuit.fresh())
        here = partial(self._at, len(self._shifts) - 1)
        machine.budget.tick(len(self._step) // 4)
        circuit.clauses += [[*map(here, clause)] for clause in machine.circuit.clauses]
        circuit.clauses += [[-switch, *map(here, clause)] for clause in machine.requirements]

    def _at(self, position: int, literal: Literal) -> Literal:
        if literal in (YES, NO):
            return literal
        return literal + self._shifts[position] if literal > 0 else literal - self._shifts[position]

    def _solve(self, *assumptions: Literal) -> bool:
        self._solver.take(self._circuit)
        return self._solver.solve(assumptions)

    def find(self, most: float, refuted: Callable[[], None]) -> Lasso | None:
        """One whose word has at most so many steps. Past that, the word must repeat its loop."""
        model, circuit = self._model, self._circuit
        if self._solve(-self._at(0, model.can_move)):
            return Lasso((), ())
        periods: dict[int, Literal] = {}
        for length in count(1):
            self._lengthen()
            if length <= most and self._solve(self._at(length, model.stops)):
                return Lasso(self._word(length), ())
            if length > most:
                periods = periods or dict(enumerate(circuit.choose_one(YES, int(most)), 1))
                self._repeat(length - 1, periods)
            if self._solve(self._closed(length, periods, most)):
                return self._lasso(length, periods, most)
            for start, period in self._closings(length, periods, most):
                # This word is settled: its states repeat, and it was no violation.
                circuit.require(-period, -self._are_equal(start, length, model.system_bits))
            if not self._solve(self._goes_on[length]):
                return None
            refuted()
        return None

    def _lengthen(self) -> None:
        circuit, last = self._circuit, len(self._shifts) - 1
        circuit.require(self._goes_on[last])
        self._add_position()
        for bit, value in self._machine.following.items():
            circuit.equate(self._at(last + 1, bit), self._at(last, value))
        self._starts_here.append(starts := circuit.fresh())
        circuit.require(-starts, -self._in_loop)
        self._require_saved(starts, last)
        self._in_loop = circuit.either(self._in_loop, starts)
        for literal, seen in self._seen.items():
            now = circuit.both(self._in_loop, self._at(last, literal))
            self._seen[literal] = circuit.either(seen, now)

    def _require_saved(self, condition: Literal, position: int) -> None:
        for bit, saved in self._saved.items():
            self._circuit.require(-condition, -saved, self._at(position, bit))
            self._circuit.require(-condition, saved, -self._at(position, bit))

    def _closed(self, length: int, periods: dict[int, Literal], most: float) -> Literal:
        """That the run is a fair loop from where that starts."""
        circuit, model, closed = self._circuit, self._model, self._circuit.fresh()
        self._require_saved(closed, length)
        for needed in [self._in_loop, *[self._seen[literal] for literal in model.justice]]:
            circuit.require(-closed, needed)
        for enabled, taken in model.compassion:
            circuit.require(-closed, -self._seen[enabled], self._seen[taken])
        if periods:
            closings = self._closings(length, periods, most)
            circuit.require(-closed, *[circuit.both(self._starts_here[s], p) for s, p in closings])
        return closed

    def _closings(
        self, length: int, periods: dict[int, Literal], most: float
    ) -> Iterator[tuple[int, Literal]]:
        """The positions from which whole rounds of the word's loop lead here, with periods."""
        for period, literal in periods.items():
            for start in range(length - period, max(0, int(most) - period - 1), -period):
                yield start, literal

    def _repeat(self, position: int, periods: dict[int, Literal]) -> None:
        for period, literal in periods.items():
            self._circuit.require(
                -literal, self._are_equal(position, position - period, self._ports)
            )

    def _are_equal(self, first: int, second: int, literals: Sequence[Literal]) -> Literal:
        pairs = [(self._at(first, x), self._at(second, x)) for x in literals]
        return self._circuit.all_of([-self._circuit.differ(a, b) for a, b in pairs])

    def _word(self, length: int) -> Word:
        def holds(position: int, literal: Literal) -> bool:
            return self._solver.holds(self._at(position, literal))

        return tuple([self._machine.letters.word(partial(holds, n))[0] for n in range(length)])

    def _lasso(self, length: int, periods: dict[int, Literal], most: float) -> Lasso:
        holds, word = self._solver.holds, list(self._word(int(min(length, most))))
        start = next(n for n, literal in enumerate(self._starts_here) if holds(literal))
        start = next((len(word) - n for n, literal in periods.items() if holds(literal)), start)
        while start and word[start - 1] == word[-1]:
            start -= 1
            word.pop()
        return Lasso(tuple(word[:start]), tuple(word[start:]))
