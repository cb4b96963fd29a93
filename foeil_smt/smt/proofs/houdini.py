"""Houdini (Flanagan and Leino, 2001): the largest inductive set among some candidate lemmas.

The candidates relate a predicate to one other bit, as in "a learner that has decided has seen a
majority". IC3 would come to such a lemma only after listing the subsets behind the count.
"""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.smt.circuit import Literal
from foeil_smt.smt.data.variables import Style
from foeil_smt.smt.proofs.machine import Clause, Lemma, Machine
from foeil_smt.smt.sat import Sat

_MOST_CANDIDATES = 30_000


def inductive_candidates(machine: Machine, given: Sequence[Lemma]) -> list[Clause]:
    """Those that hold at first and that, together with `given`, each step keeps."""
    circuit, candidates = machine.circuit, _candidates(machine)
    premises = [*machine.axioms(), *[circuit.truth(lemma) for lemma in given]]
    solver = Sat(machine.budget, circuit.variables)
    solver.add_all([*circuit.clauses, *machine.requirements, *[(x,) for x in premises]])
    assumed = {solver.fresh(): candidate for candidate in candidates}
    broken = {switch: solver.fresh() for switch in assumed}
    later = {switch: [*map(machine.after, candidate)] for switch, candidate in assumed.items()}
    solver.add_all([(-switch, *candidate) for switch, candidate in assumed.items()])
    solver.add_all([(-broken[switch], -x) for switch in assumed for x in later[switch]])
    solver.add(*broken.values())
    watched = {literal for literals in later.values() for literal in literals}
    while assumed and solver.solve(list(assumed)):
        machine.budget.tick(len(assumed) // 16)
        true = set(filter(solver.holds, watched))
        for switch in [switch for switch in assumed if true.isdisjoint(later[switch])]:
            del assumed[switch]
            solver.add(-switch)
            solver.add(-broken[switch])
    units = {candidate[0] for candidate in assumed.values() if len(candidate) == 1}
    return [Clause(c) for c in assumed.values() if len(c) == 1 or units.isdisjoint(c)]


def _candidates(machine: Machine) -> list[tuple[Literal, ...]]:
    """The clauses of a predicate and at most one other bit that hold in the initial state."""
    binary = {
        b for code, bits in machine.digits.values() if code.style is Style.BINARY for b in bits
    }
    partners = [bit for bit in machine.initial if bit not in binary]
    if 3 * len(partners) * len(machine.predicates) > _MOST_CANDIDATES:
        partners = []
    found: list[tuple[Literal, ...]] = []
    for bit in machine.predicates:
        others = [other for other in partners if other < bit or other not in machine.predicates]
        found += [(p, *rest) for p in (bit, -bit) for rest in [(), *zip(others)]]
        found += [(p, -other) for p in (bit, -bit) for other in others]
    return [clause for clause in found if any(map(machine.holds_at_first, clause))]
