"""Whether some step of a kind can be taken, as a gate over the state alone.

The step's inputs are quantified away by circuit cofactoring (Ganai, Gupta and Ashar, 2004).
"""

from __future__ import annotations

from collections.abc import Mapping

from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.proofs.machine import Machine
from foeil_smt.smt.sat import Sat


class Enabling:
    """For a closed machine. What is added to that later is no part of a step here."""

    def __init__(self, machine: Machine) -> None:
        self._circuit = circuit = machine.circuit
        self._inputs = list(machine.inputs)
        self._allowed = circuit.all_of([circuit.any_of(c) for c in machine.requirements])
        valid = [*machine.axioms(), *[circuit.truth(each) for each in machine.one_state_each()]]
        self._gates = circuit.gates
        self._solver, self._sent = Sat(machine.budget), 0
        self._solver.add_all([(literal,) for literal in valid])

    def of(self, test: Literal) -> Literal:
        circuit, solver, ways = self._circuit, self._solver, list[Literal]()
        while True:
            solver.add_all(circuit.clauses[self._sent :])
            self._sent = len(circuit.clauses)
            # Optional parties that stay out need nothing, so one such step serves many states.
            solver.prefer([-variable for variable in self._inputs])
            if not solver.solve([self._allowed, test, *[-way for way in ways]]):
                return circuit.any_of(ways)
            known = {variable: YES if solver.holds(variable) else NO for variable in self._inputs}
            ways.append(circuit.both(self._copy(test, known), self._copy(self._allowed, known)))

    def with_bits(self, literal: Literal, values: Mapping[Literal, Literal]) -> Literal:
        """The same gate over other values of the bits."""
        self._gates = self._circuit.gates
        return self._copy(literal, dict(values))

    def _copy(self, literal: Literal, known: dict[Literal, Literal]) -> Literal:
        variable = abs(literal)
        if variable not in known:
            self._circuit.budget.tick()
            parts = []
            for member in self._gates.get(variable, ()):
                parts.append(self._copy(member, known))
                if parts[-1] == NO:
                    break
            known[variable] = self._circuit.all_of(parts) if parts else variable
        return known[variable] if literal > 0 else -known[variable]
