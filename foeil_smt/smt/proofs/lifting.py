"""Lifting (Chockler and others, 2011): widens a state to a cube of states that behave alike."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.smt.circuit import Assignment, Literal
from foeil_smt.smt.proofs.machine import Cube, Machine
from foeil_smt.smt.sat import Sat


def valuation(variables: Sequence[Literal], holds: Assignment) -> Cube:
    return tuple([variable if holds(variable) else -variable for variable in variables])


class Lifter:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._bits = list(machine.initial)
        circuit = machine.circuit
        self._allowed = circuit.all_of([circuit.any_of(c) for c in machine.requirements])
        self._solver = Sat(machine.budget, circuit.variables)
        self._solver.add_all(circuit.clauses)
        self.escapes: list[tuple[Cube, Cube]] = []
        """States that are not stuck, each with the inputs of a step that they allow."""

    def lifted(self, state: Cube, inputs: Cube, target: Cube = ()) -> Cube:
        """The part of `state` that makes these inputs a step into `target`."""
        solver, wanted = self._solver, self._solver.fresh()
        solver.add(-wanted, -self._allowed, *[-self._machine.after(x) for x in target])
        # What is assumed first is blamed first, and a fact says more than its negation.
        if solver.solve([wanted, *inputs, *sorted(state, key=lambda literal: literal < 0)]):
            raise AssertionError("a step of the machine did not repeat")
        core = solver.core()
        solver.add(-wanted)
        return tuple([literal for literal in state if literal in core])

    def stuck_part(self, state: Cube) -> Cube | None:
        """The part of `state` that allows no step, or else None and a new entry in `escapes`."""
        solver = self._solver
        if not solver.solve([self._allowed, *state]):
            core = solver.core()
            return tuple([literal for literal in state if literal in core])
        inputs = valuation(self._machine.inputs, solver.holds)
        self.escapes.append((self.lifted(state, inputs), inputs))
        return None
