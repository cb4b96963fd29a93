"""From a machine to a checked proof: P-invariants, then IC3, then the certificate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Proof, Tuning
from foeil_smt.logic.terms import Term
from foeil_smt.smt.proofs.certificate import script_of
from foeil_smt.smt.proofs.ic3 import IC3
from foeil_smt.smt.proofs.lifting import Lifter
from foeil_smt.smt.proofs.machine import Cardinality, Lemma, Machine
from foeil_smt.smt.proofs.p_invariants import p_invariants
from foeil_smt.smt.proofs.wording import in_words
from foeil_smt.smt.sat import Sat

_WORK_FOR_P_INVARIANTS = 1_000_000
_MOST_LEMMAS_TO_SIFT = 1200


class Invariant(NamedTuple):
    """Lemmas that are said to hold in each reachable state of a machine, and in no bad one."""

    machine: Machine
    lifter: Lifter
    lemmas: list[Lemma]
    sums: list[Cardinality]

    def proof(self, violation: str) -> Proof:
        """The lemmas that are needed, as a certificate that a fresh solver has checked."""
        machine, lemmas = self.machine, _sifted(self.machine, self.lifter, self.lemmas)
        script = script_of(machine, lemmas, self.lifter.escapes, violation)
        script.check(machine.budget)
        method = "an inductive invariant"
        if not set(self.sums).isdisjoint(lemmas):
            machine.budget.took_effect("conservation")
            method += ", with sums of states that no interaction changes"
        return Proof(method, script.text(), in_words(lemmas, machine))


def find_invariant(machine: Machine, term: Term, tuning: Tuning) -> Invariant | None:
    """An invariant of the machine, which follows `term`. None if it can reach a bad state."""
    sums: list[Cardinality] = []
    if tuning.conservation:
        with machine.budget.allowance(work=_WORK_FOR_P_INVARIANTS):
            sums = p_invariants(machine, term)
    given, lifter = [*machine.one_state_each(), *sums], Lifter(machine)
    clauses = IC3(machine, lifter, given, tuning.symmetry).invariant()
    return None if clauses is None else Invariant(machine, lifter, [*given, *clauses], sums)


def _sifted(machine: Machine, lifter: Lifter, lemmas: Sequence[Lemma]) -> list[Lemma]:
    """Keep the lemmas that exclude the bad states, those that keep these, and so on."""
    if len(lemmas) > _MOST_LEMMAS_TO_SIFT:
        return list(lemmas)
    circuit = machine.circuit
    now = [circuit.truth(lemma) for lemma in lemmas]
    then = [circuit.truth(lemma, machine.after) for lemma in lemmas]
    solver = Sat(machine.budget, circuit.variables)
    moving, bad, *switches = [solver.fresh() for _ in range(2 + len(lemmas))]
    solver.add_all(circuit.clauses)
    solver.add_all([(-switch, holds) for switch, holds in zip(switches, now, strict=True)])
    solver.add_all([(-moving, *clause) for clause in machine.requirements])
    solver.add_all([(-bad, *[-x for x in cube]) for cube, _ in lifter.escapes])
    shortest_first = sorted(range(len(lemmas)), key=lambda i: len(lemmas[i].literals))
    unused = {switches[i]: i for i in shortest_first}
    questions = [[bad, *machine.bad]]
    while questions and unused:
        question = questions.pop()
        if solver.solve([*unused, *question]):
            return list(lemmas)  # The check of the certificate will say what is wrong.
        for switch in solver.core() & unused.keys():
            solver.add(switch)
            questions.append([moving, -then[unused.pop(switch)]])
    return [lemma for lemma, switch in zip(lemmas, switches, strict=True) if switch not in unused]
