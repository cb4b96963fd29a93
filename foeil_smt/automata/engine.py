"""Chooses the algorithm for each question."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, TypeVar

from foeil_smt.automata.derivatives import BooleanDerivatives, Derivatives, WeightedDerivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.following import BooleanFollower, Follower, WeightedFollower
from foeil_smt.automata.guards import Guards
from foeil_smt.automata.search.bounds import LONGEST_PROFILED, BestCase, Profiles
from foeil_smt.automata.search.enumeration import WordsOfLength
from foeil_smt.automata.search.partial_runs import PartialRuns
from foeil_smt.automata.search.renaming import RenamingSearch
from foeil_smt.automata.search.shortest import Search, shortest_word
from foeil_smt.automata.search.turns import Declined, Entrant, finished, racing
from foeil_smt.automata.translation import BooleanTranslator, Translator
from foeil_smt.automata.weights import sums
from foeil_smt.automata.weights.best_paths import Estimate, best_paths
from foeil_smt.automata.weights.best_words import WordSearch
from foeil_smt.automata.weights.equivalence import differing_word
from foeil_smt.automata.weights.pumping import LoopSearch
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Pump, Ranked, Reached, Workspace
from foeil_smt.logic.semirings import (
    BOOLEAN,
    MAX_PLUS,
    MIN_PLUS,
    NATURAL,
    RATIONAL,
    BuiltIn,
    Semiring,
)
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, Kind, Term, is_dealt_by_letter
from foeil_smt.support.sharing import Finished, advance, watching

if TYPE_CHECKING:
    from foeil_smt.automata.symbolic.search import SymbolicSearch

T = TypeVar("T")

_HEAD_START = 20_000
_PACE_WITH_STATES = 8
_STATES_A_STEP = 3
_SPARE_STATES = 100


class AutomataEngine:
    def __init__(self, workspace: Workspace) -> None:
        self.known = Knowledge()
        self._workspace = workspace
        self._tuning = workspace.tuning
        self.boolean = BooleanDerivatives(
            Guards(workspace.system, workspace.budget), workspace.budget
        )
        self.conditions = BooleanTranslator(self.boolean.make, self._tuning.factoring)

    def automaton(
        self, semiring: Semiring[Any], *terms: Term
    ) -> tuple[Derivatives, list[Expression]]:
        """The transition function and an initial state for each term."""
        if semiring is BOOLEAN:
            return self.boolean, [self._root(term) for term in terms]
        derivatives = WeightedDerivatives(self.boolean, semiring)
        translator = Translator(derivatives.make, semiring, self.conditions, self._tuning.factoring)
        return derivatives, [self._root(term, translator) for term in terms]

    def _root(self, term: Term, translator: Translator | None = None) -> Expression:
        translator, states = translator or self.conditions, self._workspace.system.states
        root = translator.translate(term)
        return translator.make.run(root, states.initial) if states else root

    def shortest(self, term: Term, lengths: Lengths) -> Word | None:
        def direct() -> Search:
            root = self._root(term)
            return (yield from shortest_word(self.boolean, root, lengths, self._tuning, self.known))

        symbolic = self._symbolic(term, lambda search: search.shortest(lengths))
        # Letters that a property cannot tell apart may still differ in whether they run.
        if self._workspace.system.states:
            return self._first_to_finish(direct(), {"saturation": symbolic})
        renaming = RenamingSearch(self._workspace, self.boolean, self.conditions)
        is_a_proof = term.kind is not Kind.AND or term.operands[-1].kind is Kind.NOT
        at_once, soon = self._on_its_way(term, 1), self._on_its_way(term, _STATES_A_STEP)
        rivals = {
            "saturation": symbolic._replace(waits=lambda: soon() or renaming.is_on_its_way()),
            "renaming": Entrant(
                renaming.shortest(term, lengths), waits=None if is_a_proof else at_once
            ),
        }
        return self._first_to_finish(direct(), rivals)

    def _first_to_finish(self, direct: Generator[None, None, T], rivals: dict[str, Entrant]) -> T:
        entrants = [rival for name, rival in rivals.items() if name not in self._tuning.methods_off]
        outcome: T
        if self._tuning.alone in rivals:
            with suppress(Declined):
                outcome = finished(rivals[self._tuning.alone].search)
                return outcome
            entrants = []
        outcome = finished(
            racing([Entrant(direct, self._pace()), *entrants], self._workspace.budget)
        )
        return outcome

    def _pace(self) -> int:
        """With states the direct search seldom wins, unless it does so at once."""
        return _PACE_WITH_STATES if self._workspace.system.states else 1

    def _symbolic(
        self, term: Term, ask: Callable[[SymbolicSearch], Generator[None, None, Any]]
    ) -> Entrant:
        def search() -> Generator[None, None, Any]:
            from foeil_smt.automata.symbolic.search import SymbolicSearch

            return (yield from ask(SymbolicSearch(self._workspace, term)))

        return Entrant(
            search(), delay=_HEAD_START * self._pace(), waits=self._on_its_way(term, _STATES_A_STEP)
        )

    def _on_its_way(self, term: Term, states_a_step: int) -> Callable[[], bool]:
        """While the searches take few states a step, one is on its way to a word."""
        counts = self._workspace.budget.counts
        enough = counts["states"] + states_a_step * term.least + _SPARE_STATES
        return lambda: not self._workspace.system.states and counts["states"] < enough

    def stuck_run(self, term: Term, end: Term | None, lengths: Lengths) -> Word | None:
        if not self._workspace.system.states:
            return None  # Every step runs, so the first of any rest extends the run.
        ending, is_stuck = end or FALSE, partial(self.is_stuck, term)
        direct = self.partial_runs(term).shortest_stuck(
            self.conditions.translate(ending), lengths, self.known
        )
        rival = self._symbolic(term, lambda search: search.stuck_run(ending, lengths, is_stuck))
        return self._first_to_finish(direct, {"saturation": rival})

    def is_stuck(self, term: Term, word: Word) -> bool:
        return self.partial_runs(term).is_stuck(word)

    def reachable_states(self, term: Term, lengths: Lengths) -> Reached:
        if not self._workspace.system.states and lengths.least == 1:
            return Reached(1, [])
        rival = self._symbolic(term, lambda search: search.reached(lengths))
        return self._first_to_finish(
            self.partial_runs(term).reached(lengths), {"saturation": rival}
        )

    def partial_runs(self, term: Term) -> PartialRuns:
        return PartialRuns(self.boolean, self.conditions.translate(term))

    def words(self, term: Term, lengths: Lengths) -> Iterator[Word]:
        root = self._root(term)
        while word := self.shortest(term, lengths):
            yield from WordsOfLength(self.boolean, len(word), self._tuning.heuristics).words(root)
            lengths = Lengths(len(word) + 1, lengths.most)

    def follower(self, term: Term, semiring: Semiring[Any]) -> Follower:
        derivatives, (root,) = self.automaton(semiring, term)
        if isinstance(derivatives, WeightedDerivatives):
            return WeightedFollower(derivatives, root)
        return self.boolean_follower(term)

    def boolean_follower(self, term: Term) -> BooleanFollower:
        return BooleanFollower(self.boolean, self._root(term), self._tuning)

    def accepts(self, term: Term, word: Word) -> bool:
        return bool(self.value(term, BOOLEAN, word))

    def value(self, term: Term, semiring: Semiring[Any], word: Word, optimum: Any = None) -> Any:
        follower = self.follower(term, semiring)
        for letter in word:
            follower.advance(letter)
        return follower.value()

    def best(
        self, term: Term, semiring: BuiltIn, goal: str, lengths: Lengths, top: int
    ) -> list[Ranked] | Pump:
        def direct() -> list[Ranked] | Pump:
            return self._best_directly(term, semiring, goal, lengths, top)

        if (semiring, goal, top) != (
            MIN_PLUS,
            "min",
            1,
        ) or "saturation" in self._tuning.methods_off:
            return direct()
        return self._beside(direct, self._symbolic(term, lambda search: search.best(lengths)))

    def _beside(self, direct: Callable[[], T], rival: Entrant) -> T:
        """For a direct search that cannot pause: its rival's turns come from within its budget."""
        budget = self._workspace.budget
        due: float = budget.work + rival.delay

        def take_turn(_: object) -> None:
            nonlocal due
            if rival.waits and rival.waits():
                due = max(due, budget.work)
            elif (before := budget.work) >= due:
                due = inf
                with suppress(Declined):
                    advance(rival.search)
                    due = 2 * budget.work - before

        outcome: T
        try:
            if self._tuning.alone == "saturation":
                with suppress(Declined):
                    outcome = finished(rival.search)
                    return outcome
                return direct()
            with watching(budget, take_turn):
                return direct()
        except Finished as won:
            outcome = won.outcome
            return outcome

    def _best_directly(
        self, term: Term, semiring: BuiltIn, goal: str, lengths: Lengths, top: int
    ) -> list[Ranked] | Pump:
        derivatives, (root,) = self.automaton(semiring, term)
        lengths = lengths.up_to(root.most)
        if goal != semiring.selects and semiring is not BOOLEAN:
            search = WordSearch(derivatives, semiring, goal, lengths, top, self._tuning.heuristics)
            return search.run(root, self.known)
        estimate = self._estimate(derivatives, root, lengths)
        if isinstance(estimate, Pump):
            missing = lengths.least - len(estimate.word(0))
            loops = max(0, -(-missing // len(estimate.loop)))
            self._workspace.budget.tick(loops)
            prefix, value = (
                estimate.prefix + estimate.loop * loops,
                estimate.value + estimate.gain * loops,
            )
            return estimate._replace(prefix=prefix, value=value)
        return best_paths(derivatives, semiring, root, lengths, top, estimate, self.known)

    def _estimate(
        self, derivatives: Derivatives, root: Expression, lengths: Lengths
    ) -> Estimate | Pump:
        semiring, informed = derivatives.semiring, self._tuning.heuristics
        growing = semiring is MAX_PLUS
        best_case = BestCase(derivatives)
        if growing and not lengths.bounded and (not informed or best_case.of(root) == inf):
            outcome = LoopSearch(derivatives, root).run()
            return outcome if isinstance(outcome, Pump) else lambda state, _: outcome.get(state)
        if not informed:
            return lambda state, length: inf if growing else semiring.one
        self._workspace.budget.took_effect("heuristics")
        if lengths.most <= LONGEST_PROFILED or (growing and best_case.of(root) == inf):
            profiles = Profiles(derivatives, int(lengths.most), semiring.plus)
            return lambda state, n: profiles.best(state, lengths.least - n, lengths.most - n)
        return lambda state, _: best_case.of(state)

    def distinguish(
        self, left: Term, right: Term, semiring: Semiring[Any], lengths: Lengths
    ) -> Word | None:
        # The naturals lie in the rationals, where vectors can be subtracted.
        derivatives, roots = self.automaton(
            RATIONAL if semiring is NATURAL else semiring, left, right
        )
        return differing_word(derivatives, roots[0], roots[1], lengths, self.known)

    def counts(self, term: Term, lengths: Lengths) -> dict[int, int]:
        dealt = self._tuning.closed_forms and not self._workspace.system.states
        if dealt and is_dealt_by_letter(term, self._workspace.budget):
            self._workspace.budget.took_effect("closed_forms")
            with self._unrecorded():
                parts = [self.counts(each, Lengths(1, lengths.most)) for each in term.operands]
            optional = term.kind is Kind.SOME_SHUFFLE
            return sums.interleavings(parts, optional, lengths, self._workspace.budget)
        return sums.counts(self.boolean, self._root(term), lengths, self.known)

    @contextmanager
    def _unrecorded(self) -> Iterator[None]:
        """What is learnt of a part must not pass for a partial answer."""
        known, self.known = self.known, Knowledge()
        try:
            yield
        finally:
            self.known = known

    def totals(self, term: Term, semiring: Semiring[Any], lengths: Lengths) -> dict[int, Any]:
        derivatives, (root,) = self.automaton(semiring, term)
        return sums.totals(derivatives, root, lengths, self._tuning.closed_forms, self.known)
