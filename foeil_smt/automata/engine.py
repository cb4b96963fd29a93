"""Answers each question by a search of the derivatives, in a portfolio with other methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import inf
from typing import TYPE_CHECKING, Any, TypeVar

from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.derivatives.weighted import WeightedDerivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.following import BooleanFollower, Follower, WeightedFollower
from foeil_smt.automata.search.bounds import LONGEST_PROFILED, BestCase, Profiles
from foeil_smt.automata.search.enumeration import WordsOfLength
from foeil_smt.automata.search.partial_runs import PartialRuns, RunTracker
from foeil_smt.automata.search.shortest import shortest_word
from foeil_smt.automata.search.stepping import Stepping
from foeil_smt.automata.translation import Translator, boolean_automata
from foeil_smt.automata.weights import sums
from foeil_smt.automata.weights.best_paths import Estimate, best_paths
from foeil_smt.automata.weights.best_words import WordSearch
from foeil_smt.automata.weights.equivalence import differing_word
from foeil_smt.automata.weights.pumping import LoopSearch
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Pump, Ranked, Reached, Workspace
from foeil_smt.logic.liveness import Aim, BestLoop, Lasso, Liveness, LostAims, Tracker
from foeil_smt.logic.scheduling import listed_methods, run_portfolio
from foeil_smt.logic.semirings import (
    BOOLEAN,
    MAX_PLUS,
    NATURAL,
    RATIONAL,
    BuiltIn,
    Semiring,
)
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, Kind, Term, is_dealt_by_letter
from foeil_smt.support.errors import Disagreement
from foeil_smt.support.portfolio import Method

if TYPE_CHECKING:
    from foeil_smt.automata.liveness.graphs import RunGraph

T = TypeVar("T")

_DIRECT = "derivatives"
# With states the direct search seldom wins, unless it does so at once.
_WEIGHT_WITH_STATES = 1 / 8


class AutomataEngine:
    def __init__(self, workspace: Workspace) -> None:
        self.known = Knowledge(_DIRECT)
        self._workspace = workspace
        self._tuning = workspace.tuning
        self.boolean, self.conditions = boolean_automata(workspace)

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

    def _first_answer(
        self, direct: Callable[[], T], question: str, *arguments: Any, **others: Method[T]
    ) -> T:
        workspace, known = self._workspace, self.known
        known.word, known.is_shortest = None, True
        methods = {_DIRECT: Method(direct, _WEIGHT_WITH_STATES if workspace.system.states else 1)}
        methods |= listed_methods("automata", question, workspace, known, *arguments)
        return run_portfolio(methods | others, workspace, known)

    def _word(
        self, direct: Callable[[], Word | None], question: str, *arguments: Any
    ) -> Word | None:
        """If any word will do, the first that a method hands over is the answer."""
        known, wants_any = self.known, self._workspace.any_word
        taking = Method(lambda: known.word, waits=lambda: not (wants_any and known.word))
        word = self._first_answer(direct, question, *arguments, in_hand=taking)
        if known.method == "in_hand":
            known.method, known.is_shortest = known.word_finder, False
        elif known.word and (word is None or len(word) > len(known.word)):
            raise Disagreement(f"{known.word_finder} found a word that {known.method} missed")
        return word

    def shortest(self, term: Term, lengths: Lengths) -> Word | None:
        def direct() -> Word | None:
            return shortest_word(self.boolean, self._root(term), lengths, self._tuning, self.known)

        return self._word(direct, "shortest", term, lengths)

    def stuck_run(self, term: Term, end: Term | None, lengths: Lengths) -> Word | None:
        if not self._workspace.system.states:
            return None  # Every step runs, so the first of any rest extends the run.

        def direct() -> Word | None:
            ending = self.conditions.translate(end or FALSE)
            return self.partial_runs(term).shortest_stuck(ending, lengths, self.known)

        return self._word(direct, "stuck_run", term, end or FALSE, lengths)

    def dead_end(self, term: Term, end: Term, lengths: Lengths) -> Word | None:
        """As `stuck_run`, but the run may also be one for which the term has no rest."""
        runs, ending = self.partial_runs(term), self.conditions.translate(end)
        return runs.shortest_stuck(ending, lengths, Knowledge(_DIRECT), needs_a_rest=False)

    def is_stuck(self, term: Term, word: Word) -> bool:
        return self.partial_runs(term).is_stuck(word)

    def reachable_states(self, term: Term, lengths: Lengths) -> Reached:
        if not self._workspace.system.states and lengths.least == 1:
            return Reached(1, [])
        return self._first_answer(
            lambda: self.partial_runs(term).reached(lengths), "reachable_states", term, lengths
        )

    def partial_runs(self, term: Term) -> PartialRuns:
        return PartialRuns(self.boolean, self.conditions.translate(term))

    def lasso(self, term: Term, liveness: Liveness, lengths: Lengths) -> Lasso | None:
        def direct() -> Lasso | None:
            from foeil_smt.automata.liveness.bounded import short_lasso
            from foeil_smt.automata.liveness.lassos import find_lasso

            if not lengths.bounded:
                return find_lasso(self.run_graph(term, liveness.tests), liveness)
            ports = map(self._workspace.terms.port, range(self._workspace.system.port_count))
            return short_lasso(self.run_graph(term, list(ports)), liveness, lengths.most)

        return self._first_answer(direct, "lasso", term, liveness, lengths)

    def lost_aims(self, term: Term, aims: Sequence[Aim]) -> LostAims | None:
        """A shortest partial run after which some of the aims cannot be reached."""

        def direct() -> LostAims | None:
            from foeil_smt.automata.liveness.aims import find_lost_aims

            return find_lost_aims(self.run_graph(term, [aim.test for aim in aims]), aims)

        return self._first_answer(direct, "lost_aims", term, aims)

    def best_loop(self, term: Term, per: Term, goal: str) -> BestLoop | None:
        """The loop with the best ratio of cost to the steps that pass `per`, if any has one."""

        def direct() -> BestLoop | None:
            from foeil_smt.automata.liveness.ratios import find_best_loop

            system, port = self._workspace.system, self._workspace.terms.port
            tests = [per, *[port(own) for own in range(system.port_count) if system.weight(own)]]
            return find_best_loop(self.run_graph(term, tests), per, goal)

        return self._first_answer(direct, "best_loop", term, per, goal)

    def run_graph(self, term: Term, tests: Sequence[Term]) -> RunGraph:
        from foeil_smt.automata.liveness.graphs import DerivedGraph

        return DerivedGraph(self._workspace, term, tests)

    def stepping(self, term: Term) -> Stepping:
        return Stepping(self.boolean, self.conditions.translate(term))

    def tracker(self, term: Term) -> Tracker:
        return RunTracker(self.partial_runs(term), self.conditions.translate)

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
        question, known = (term, semiring, goal, lengths, top), self.known

        def is_open() -> bool:
            return top > 1 or known.best is None or known.best.value != known.bound

        known.best = known.bound = None
        pooled: Method[list[Ranked] | Pump] = Method(
            lambda: [*filter(None, [known.best])], waits=is_open
        )
        return self._first_answer(
            lambda: self._best_directly(*question), "best", *question, bounds=pooled
        )

    def audit_estimate(self, term: Term) -> None:
        from foeil_smt.automata.planning.audit import audit_estimate

        audit_estimate(self._workspace, term)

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
        """Keep what is learnt of a part from passing for a partial answer."""
        known, self.known = self.known, Knowledge(_DIRECT)
        try:
            yield
        finally:
            self.known = known

    def totals(self, term: Term, semiring: Semiring[Any], lengths: Lengths) -> dict[int, Any]:
        derivatives, (root,) = self.automaton(semiring, term)
        return sums.totals(derivatives, root, lengths, self._tuning.closed_forms, self.known)
