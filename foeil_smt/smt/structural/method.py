"""Traps as a method of the SMT engine. It can only show that no run gets stuck."""

from __future__ import annotations

from foeil_smt.logic.engine_interface import Knowledge, Lengths, Proof, Workspace
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term
from foeil_smt.support.errors import Disagreement
from foeil_smt.support.portfolio import Declined, Method

_WEIGHT = 20
_SECONDS_OF_DELAY = 0.1
_WORK_FOR_P_INVARIANTS = 1_000_000


def stuck_run(
    workspace: Workspace, known: Knowledge, term: Term, end: Term | None, lengths: Lengths
) -> Method[Word | None] | None:
    def run() -> None:
        from foeil_smt.smt.data.variables import Usage
        from foeil_smt.smt.proofs.p_invariants import p_invariants
        from foeil_smt.smt.structural.certificate import script_of
        from foeil_smt.smt.structural.net import net_of
        from foeil_smt.smt.structural.traps import TrapSearch

        net = net_of(workspace, term)
        search, sums = TrapSearch(net, workspace.budget), []
        with workspace.budget.allowance(work=_WORK_FOR_P_INVARIANTS):
            sums = p_invariants(term, Usage(workspace))
        for weights, total in sums:
            places = [(variable, value) for variable, value in weights if value is not None]
            if {total, *weights.values()} == {1} and len(places) == len(weights):
                search.assume_one_of(places)
        if not search.is_deadlock_free():
            raise Declined
        for trap in search.traps:
            if not net.keeps_marked(set(trap), workspace.budget):
                raise Disagreement("a trap failed its check")
        script = script_of(net, search, workspace.system.states)
        if workspace.certificate:
            script.check(workspace.budget)
        known.proof = Proof("traps, and sums of states that no interaction changes", script.text())

    has_variables = bool(workspace.system.states.variables)
    return (
        Method(run, _WEIGHT, _SECONDS_OF_DELAY) if has_variables and not lengths.bounded else None
    )
