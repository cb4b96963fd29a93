"""Looks for an invariant, in turns with a search for the word that it would rule out."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from math import inf
from typing import TypeVar

from foeil_smt.logic.engine_interface import INDUCTION, Proof, Workspace
from foeil_smt.logic.terms import Term, Terms
from foeil_smt.smt.proofs.certificate import script_of
from foeil_smt.smt.proofs.ic3 import IC3
from foeil_smt.smt.proofs.lifting import Lifter
from foeil_smt.smt.proofs.machine import Cardinality, Lemma, Machine
from foeil_smt.smt.proofs.p_invariants import p_invariants
from foeil_smt.smt.proofs.wording import in_words
from foeil_smt.smt.sat import Sat
from foeil_smt.support.errors import LimitError
from foeil_smt.support.sharing import Finished, Share, advance, watching

T = TypeVar("T")

_WORK_FOR_A_FIRST_MACHINE = 20_000
_WORK_FOR_CONSERVATION = 1_000_000
_SECONDS_OF_A_HEAD_START = 0.02
_SECONDS_ALONE = 0.3
_FIRST_SHARE = 0.08
_SECONDS_TO_DOUBLE_THE_SHARE = 5
_SHARE_OF_THE_TIME = 0.6
_SHARE_BESIDE_A_FINITE_SEARCH = 0.15
_MOST_LEMMAS_TO_SIFT = 1200


class Prover:
    """Raises `Finished` with the proof. Once it has reached a bad state itself, it leaves off."""

    def __init__(
        self,
        workspace: Workspace,
        term: Term,
        build: Callable[[Workspace], Machine],
        violation: str,
    ) -> None:
        self._whole = workspace.budget
        self._budget = budget = Share(workspace.budget)
        terms = Terms(budget, workspace.terms.max_size)
        self._workspace = replace(workspace, budget=budget, terms=terms)
        self._attempt: Generator[None, None, Proof | None] | None = self._proof(
            term, build, violation
        )
        self._most = _SHARE_OF_THE_TIME if term.most == inf else _SHARE_BESIDE_A_FINITE_SEARCH
        self._started = time.monotonic()
        self._paused, self._due = self._started + _SECONDS_OF_A_HEAD_START, 0.0

    def beside(self, search: Callable[[], T], refuted: Callable[[], int]) -> T:
        """With a proof wanted, a search that finds nothing is followed by the rest of the proof.

        `refuted` counts the lengths that the search has tried in vain.
        """
        if self._workspace.tuning.alone == INDUCTION:
            self._due = _SECONDS_ALONE
            self._take_turn(0)
        with watching(self._whole, lambda _: self._take_turn(refuted())):
            found = search()
        while found is None and self._workspace.proof_wanted and self._attempt:
            self._advance(self._attempt)
        return found

    def _take_turn(self, refuted: int) -> None:
        """A word is most often found at the first length, so the share starts small."""
        started = now = time.monotonic()
        doublings = refuted + (now - self._started) // _SECONDS_TO_DOUBLE_THE_SHARE
        share = min(self._most, _FIRST_SHARE * 2 ** min(doublings, 8))
        self._due += (now - self._paused) * share / (1 - share)
        while self._attempt and now - started < self._due:
            self._advance(self._attempt)
            now = time.monotonic()
        self._paused, self._due = now, self._due - (now - started)

    def _advance(self, attempt: Generator[None, None, Proof | None]) -> None:
        try:
            advance(attempt)
        except (Finished, LimitError) as end:
            self._attempt = None
            if isinstance(end, Finished) and end.outcome:
                raise

    def _proof(
        self, term: Term, build: Callable[[Workspace], Machine], violation: str
    ) -> Generator[None, None, Proof | None]:
        budget, tuning = self._budget, self._workspace.tuning
        machine, work = None, _WORK_FOR_A_FIRST_MACHINE
        while not machine:  # A negation may need a table too large to wait for.
            with budget.allowance(work=work):
                machine = build(self._workspace)
            work *= 4
            yield
        sums: list[Cardinality] = []
        if tuning.conservation:
            with budget.allowance(work=_WORK_FOR_CONSERVATION):
                sums = p_invariants(machine, term)
        given, lifter = [*machine.one_state_each(), *sums], Lifter(machine)
        clauses = yield from IC3(machine, lifter, given, tuning.symmetry).invariant()
        if clauses is None:
            return None
        lemmas = _sifted(machine, lifter, [*given, *clauses])
        script = script_of(machine, lemmas, lifter.escapes, violation)
        script.check(budget)
        method = "an inductive invariant"
        if not set(sums).isdisjoint(lemmas):
            budget.took_effect("conservation")
            method += ", with sums of states that no interaction changes"
        return Proof(method, script.text(), in_words(lemmas, machine))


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
