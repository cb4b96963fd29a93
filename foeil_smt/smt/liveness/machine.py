"""The machine of partial runs, with a symbolic tableau (Clarke, Grumberg and Hamaguchi, 1994).

A bit of the tableau claims that a subformula holds at the next position, and that step must bear
it out. The claims that are true of a lasso repeat with it, so they never make its loop longer.
"""

from __future__ import annotations

from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.liveness import Liveness
from foeil_smt.logic.ltl import Connective, Ltl, subformulas
from foeil_smt.logic.terms import Term
from foeil_smt.smt.circuit import YES, Literal
from foeil_smt.smt.liveness.enabling import Enabling
from foeil_smt.smt.proofs.questions import run_machine


class LivenessMachine:
    """A violation is a run to `stops`, or an endless one that is just and compassionate."""

    def __init__(self, workspace: Workspace, term: Term, liveness: Liveness) -> None:
        self.machine = machine = run_machine(workspace, term)[0]
        self._circuit = circuit = machine.circuit
        self._tests = {test: machine.holds(test) for test in liveness.tests}
        machine.close()
        self.system_bits = list(machine.initial)
        enabling = Enabling(machine)
        self.can_move = enabling.of(YES)
        self.justice: list[Literal] = []
        """Each holds at infinitely many steps."""
        self.compassion: list[tuple[Literal, Literal]] = []
        """If the first of a pair holds at infinitely many steps, so does the second."""
        for test, strong in liveness.fairness:
            enabled = enabling.of(taken := self._tests[test])
            if strong:
                self.compassion.append((enabled, taken))
            else:
                self.justice.append(circuit.either(taken, -enabled))
        self._is_last = circuit.both(
            circuit.fresh(), -enabling.with_bits(self.can_move, machine.following)
        )
        self.stops = machine.bit("a violation has ended")
        machine.following[self.stops] = self._is_last
        circuit.require(-self.stops)
        self._values: dict[Ltl, Literal] = {}
        claims: list[tuple[Literal, Ltl]] = []
        for formula in machine.budget.each(subformulas(liveness.violations)):
            self._values[formula] = self._value(formula, claims)
        for bit, formula in claims:
            circuit.require(-bit, self._values[formula])
        circuit.require(machine.begun, *[self._values[each] for each in liveness.violations])
        machine.seal()

    def _value(self, formula: Ltl, claims: list[tuple[Literal, Ltl]]) -> Literal:
        """That it holds at this position, if the claims about the next one are right."""
        circuit, connective = self._circuit, formula.connective
        parts = [self._values[operand] for operand in formula.operands]
        if connective in (Connective.HOLDS, Connective.FAILS):
            return self._tests[formula.test] * (1 if connective is Connective.HOLDS else -1)
        if connective in (Connective.AND, Connective.OR):
            return (circuit.all_of if connective is Connective.AND else circuit.any_of)(parts)
        bit = self.machine.bit("a part of the violation is due")
        claimed = self.machine.following[bit] = circuit.both(circuit.fresh(), -self._is_last)
        claims.append((bit, formula if len(parts) > 1 else formula.operands[0]))
        if connective is Connective.NEXT:
            return claimed
        if connective is Connective.UNTIL:
            self.justice.append(circuit.either(-claimed, parts[1]))
            return circuit.either(parts[1], circuit.both(parts[0], claimed))
        later = circuit.either(claimed, self._is_last)
        if connective is Connective.WEAK_NEXT:
            return later
        return circuit.both(parts[1], circuit.either(parts[0], later))
