"""Bounded model checking for deadlock: a shortest stuck run, from copies of the machine's step."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import count

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Word
from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.proofs.lifting import Lifter, valuation
from foeil_smt.smt.proofs.machine import Machine
from foeil_smt.smt.sat import Sat


class Unrolling:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._step = [*machine.circuit.clauses, *machine.requirements]
        self._width = machine.circuit.variables
        self._lifter = Lifter(machine)
        self._solver = Sat(machine.budget)
        self._solver.add(YES)
        for bit, holds in machine.initial.items():
            self._solver.add(self._at(0, bit if holds else -bit))

    def _at(self, position: int, literal: Literal) -> Literal:
        """The copy of `literal` at a position. A copy's first variable says: the run ends here."""
        if literal in (YES, NO):
            return literal
        shift = (position + 1) * self._width
        return literal + shift if literal > 0 else literal - shift

    def stuck_runs(self, lengths: Lengths) -> Iterator[tuple[int, Word | None]]:
        """For each length in turn, one such run or None. The empty run counts as of one step."""
        machine, solver = self._machine, self._solver
        for length in count():
            if lengths.least <= max(length, 1):
                yield length, self._stuck_after(length)
            if length == lengths.most:
                return
            here, there = partial(self._at, length), partial(self._at, length + 1)
            solver.add_all([[*map(here, clause)] for clause in self._step])
            for bit, value in machine.following.items():
                solver.add(-there(bit), here(value))
                solver.add(there(bit), -here(value))
            machine.budget.counts["constraints"] += len(self._step)
            if not solver.solve():
                return

    def _stuck_after(self, length: int) -> Word | None:
        machine, solver, lifter = self._machine, self._solver, self._lifter
        at, here = partial(self._at, length), YES + (length + 1) * self._width
        known = 0
        while True:
            for cube, _ in lifter.escapes[known:]:
                solver.add(-here, *[-at(literal) for literal in cube])
            known = len(lifter.escapes)
            if not solver.solve([here, *map(at, machine.bad)]):
                return None
            state = valuation(list(machine.initial), partial(self._holds, length))
            if lifter.stuck_part(state) is not None:
                steps = [partial(self._holds, position) for position in range(length)]
                return tuple([machine.letters.word(holds)[0] for holds in steps])
            machine.budget.counts["refinements"] += 1

    def _holds(self, position: int, literal: Literal) -> bool:
        return self._solver.holds(self._at(position, literal))
