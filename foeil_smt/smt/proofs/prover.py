"""From a machine to a checked proof: P-invariants, Houdini, IC3, and then the certificate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Proof
from foeil_smt.smt.proofs.certificate import script_of
from foeil_smt.smt.proofs.houdini import inductive_candidates
from foeil_smt.smt.proofs.ic3 import IC3
from foeil_smt.smt.proofs.lifting import Lifter
from foeil_smt.smt.proofs.machine import Cardinality, Equation, Lemma, Machine
from foeil_smt.smt.proofs.p_invariants import narrowed_ranges
from foeil_smt.smt.proofs.wording import in_words
from foeil_smt.smt.sat import Sat

_MOST_GATES_FOR_A_CARDINALITY = 4000
_LARGEST_CARDINALITY = 12
_MOST_SUMMANDS_OF_EQUATIONS = 5000
_WORK_BEFORE_HOUDINI = 10_000
_WORK_FOR_HOUDINI = 2_000_000
_MOST_LEMMAS_TO_SIFT = 1200


class Invariant(NamedTuple):
    """Lemmas that are said to hold in each reachable state of a machine, and in no bad one."""

    machine: Machine
    lifter: Lifter
    lemmas: list[Lemma]
    sums: list[Lemma]

    def proof(self, violation: str) -> Proof:
        """The lemmas that are needed, as a certificate that a fresh solver has checked."""
        machine, lemmas = self.machine, _sifted(self.machine, self.lifter, self.lemmas)
        script = script_of(machine, lemmas, self.lifter.escapes, violation)
        script.check(machine.budget)
        method = "an inductive invariant"
        if any(lemma in lemmas for lemma in self.sums):
            machine.budget.took_effect("conservation")
            method += ", with sums of states that no interaction changes"
        return Proof(method, script.text(), in_words(lemmas, machine))


def find_invariant(machine: Machine) -> Invariant | None:
    """An inductive invariant of the machine. None if it can reach a bad state."""
    budget, sums = machine.budget, _p_invariant_lemmas(machine)
    given = [*machine.one_state_each(), *sums]

    def strengthened() -> Invariant | None:
        lifter = Lifter(machine)
        clauses = IC3(machine, lifter, given).invariant()
        return None if clauses is None else Invariant(machine, lifter, [*given, *clauses], sums)

    if machine.predicates:
        budget.took_effect("predicates")
        with budget.allowance(work=_WORK_BEFORE_HOUDINI + 2 * len(machine.circuit.clauses)):
            return strengthened()
        with budget.allowance(work=_WORK_FOR_HOUDINI):
            given += inductive_candidates(machine, given)
    return strengthened()


def _p_invariant_lemmas(machine: Machine) -> list[Lemma]:
    """The machine's P-invariants, but for those that would cost more gates than they are worth."""
    states, lemmas, summands = machine.system.states, list[Lemma](), 0
    for each in machine.sums:
        weights, total = each
        if any(states.variables[place.variable].name for place in weights):
            summands += len(weights)
            if summands <= _MOST_SUMMANDS_OF_EQUATIONS or narrowed_ranges([each], states):
                lemmas.append(
                    Equation((machine.run.after(-1).holds(each.condition(states)),), each)
                )
        elif (
            total <= _LARGEST_CARDINALITY
            and sum(weights.values()) * (total + 1) <= _MOST_GATES_FOR_A_CARDINALITY
        ):
            bits = [
                machine.digits[v][1][value or 0]
                for (v, value), n in weights.items()
                for _ in range(n)
            ]
            lemmas.append(Cardinality(tuple(bits), total))
    return lemmas


def _sifted(machine: Machine, lifter: Lifter, lemmas: Sequence[Lemma]) -> list[Lemma]:
    """Keep the lemmas that exclude the bad states, those that keep these, and so on."""
    if len(lemmas) > _MOST_LEMMAS_TO_SIFT:
        return list(lemmas)
    circuit, states, axioms = machine.circuit, machine.system.states, machine.axioms()
    now = [circuit.truth(lemma) for lemma in lemmas]
    # That a step keeps an equation is hard for a SAT solver, and needs no lemma but the types.
    then = [None if isinstance(x, Equation) else circuit.truth(x, machine.after) for x in lemmas]
    solver = Sat(machine.budget, circuit.variables)
    moving, bad, *switches = [solver.fresh() for _ in range(2 + len(lemmas))]
    solver.add_all([*circuit.clauses, *[(axiom,) for axiom in axioms]])
    solver.add_all([(-switch, holds) for switch, holds in zip(switches, now, strict=True)])
    solver.add_all([(-moving, *clause) for clause in machine.requirements])
    solver.add_all([(-bad, *[-x for x in cube]) for cube, _ in lifter.escapes])
    shortest_first = sorted(range(len(lemmas)), key=lambda i: len(lemmas[i].literals))
    unused = {switches[i]: i for i in shortest_first}
    questions = [[bad, *machine.bad]]

    def keep(switch: int) -> None:
        solver.add(switch)
        if (kept := then[unused.pop(switch)]) is not None:
            questions.append([moving, -kept])

    # The certificate's arithmetic presumes one state for each instance, and the narrowed ranges.
    one_state = machine.one_state_each() if machine.comparisons else []
    for switch, lemma in zip(switches, lemmas, strict=True):
        narrows = isinstance(lemma, Equation) and narrowed_ranges([lemma.sum], states)
        if narrows or lemma in one_state:
            keep(switch)
    while questions and unused:
        question = questions.pop()
        if solver.solve([*unused, *question]):
            return list(lemmas)  # The check of the certificate will say what is wrong.
        for switch in solver.core() & unused.keys():
            keep(switch)
    return [lemma for lemma, switch in zip(lemmas, switches, strict=True) if switch not in unused]
