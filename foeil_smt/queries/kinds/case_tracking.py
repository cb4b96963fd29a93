"""Follows the cases of a log side by side, and keeps only a few steps of each."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.queries.explanations.allowance import SECONDS_TO_EXPLAIN, explaining
from foeil_smt.queries.explanations.obstacles import blockage
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.diagrams import Excerpt

if TYPE_CHECKING:
    from foeil_smt.automata.following import Follower
    from foeil_smt.traces.cases import Batch, Case

_STEPS_KEPT = 1024
_STEPS_KEPT_OF_A_CASE = 8
_MOST_STEPS_IN_DOUBT = 512
_EXAMPLES = 5
_LEAST_SECONDS_TO_SEARCH = 0.02
_SECONDS_TO_EXPLAIN_CASES = 30
_SHARE_FOR_EARLY_SEARCHES = 0.1


class Run:
    """One case so far. `kept` and `lines` are of the steps up to `last_kept`."""

    __slots__ = (
        "anchor", "anchored_at", "blocked", "case", "failed_at", "hopeless", "kept", "last_kept",
        "lines", "state", "steps", "vector", "vectors",
    )  # fmt: skip

    def __init__(self, case: Case, state: Any, vector: Vector) -> None:
        self.case = case
        self.state = state
        self.steps = self.last_kept = self.anchored_at = 0
        self.kept: list[Letter] = []
        self.lines: list[int] = []
        self.vector = vector
        self.vectors = [vector]
        """The components' states before each kept step and after the last, as far as they run."""
        self.blocked: dict[str, Any] | None = None
        self.anchor = state
        """The state after `anchored_at` steps. A failure is sought in the steps since."""
        self.hopeless = False
        self.failed_at: int | None = None

    def keep_last(self, count: int) -> None:
        if (extra := len(self.kept) - count) > 0:
            del self.kept[:extra], self.lines[:extra], self.vectors[:extra]

    def keep_up_to(self, step: int) -> None:
        count = len(self.kept) - (self.last_kept - step)
        del self.kept[count:], self.lines[count:], self.vectors[count + 1 :]
        self.last_kept = step


class Tracker:
    """One follower serves all cases, so that they share the automaton.

    Without a follower, only the steps and the components' states are kept.
    """

    def __init__(self, question: Question, follower: Follower | None) -> None:
        self._question = question
        self._follower: Any = follower
        self._start = follower.state if follower else None
        self._states = question.system.states
        self._open: dict[Case, Run] = {}

    def take(self, batch: Batch) -> Run:
        """After a case's last batch, its run must be dealt with before the next batch comes."""
        case, letters = batch.case, batch.letters
        run = self._open.get(case) or Run(case, self._start, self._states.initial)
        self._open[case] = run
        if self._states and not run.blocked:
            self._move(run, batch)
        run.steps += len(letters)
        if not run.hopeless:
            if follower := self._follower:
                follower.state, advance = run.state, follower.advance
                follower.tidy(self._live_states())
                for letter in letters:
                    advance(letter)
                run.state = follower.state
            run.last_kept = run.steps
            run.kept += letters
            run.lines += batch.lines
            self._settle(run, last=batch.last)
        if batch.last:
            del self._open[case]
        return run

    def value(self, run: Run) -> Any:
        """No formula has the empty word."""
        self._follower.state = run.state
        return self._follower.value() if run.steps else self._question.request.semiring.zero

    def _live_states(self) -> Iterator[Any]:
        for run in self._open.values():
            yield from (run.state, run.anchor)

    def _move(self, run: Run, batch: Batch) -> None:
        after, vector = self._states.after, run.vector
        vectors: list[Vector] = []
        for letter in batch.letters:
            if (following := after(vector, letter)) is None:
                step, line = run.steps + len(vectors) + 1, batch.lines[len(vectors)]
                run.blocked = blockage(self._question.system, vector, letter, step, line)
                break
            vectors.append(vector := following)
        run.vector = vector
        run.vectors += [] if run.hopeless else vectors

    def _settle(self, run: Run, *, last: bool) -> None:
        run.keep_last(_steps_to_keep(run))

    def stops_early(self, run: Run) -> bool:
        return False

    def explain(self, run: Run) -> dict[str, Any]:
        """Of a rejected case that has ended."""
        blocked = {"blocked": run.case.renamed(run.blocked)} if run.blocked else {}
        return {"kind": "rejection", "complete": False} | blocked

    def excerpt(self, run: Run) -> Excerpt:
        word, states = self._question.system.spell_word(run.kept), self._states
        changes = [states.changes(*pair) for pair in pairwise(run.vectors)] if states else None
        first = run.last_kept - len(word) + 1
        word, changes = run.case.renamed([word, changes])
        return Excerpt(first, word, changes, run.failed_at, run.case.name)


def _steps_to_keep(run: Run) -> int:
    return _STEPS_KEPT if run.case.name is None else _STEPS_KEPT_OF_A_CASE


class FailureTracker(Tracker):
    """Also finds the first step after which a case cannot succeed.

    That takes a search, so it is asked once a batch at most. Once hopeless, a case stays so, and
    the step is found by bisection.
    """

    def __init__(self, question: Question) -> None:
        super().__init__(question, question.automata.boolean_follower(question.terms[0]))
        self._seconds_spent = 0.0
        self._seconds_at_first = question.budget.remaining

    def _settle(self, run: Run, *, last: bool) -> None:
        hopeful = self._follower.known_to_succeed(run.state)
        due = last or run.steps - run.anchored_at >= _MOST_STEPS_IN_DOUBT
        if hopeful is None and (due or self._searches_are_cheap()):
            hopeful = self._can_succeed(run, run.state)
        if hopeful is False:
            self._blame(run)
        elif hopeful or due:
            run.anchor, run.anchored_at = run.state, run.steps
        in_doubt = 0 if run.hopeless else run.steps - run.anchored_at
        run.keep_last(in_doubt + _steps_to_keep(run))

    def _searches_are_cheap(self) -> bool:
        return self._seconds_spent <= _SHARE_FOR_EARLY_SEARCHES * self._question.budget.elapsed

    def _seconds_to_search(self, run: Run) -> float:
        in_all = min(SECONDS_TO_EXPLAIN, self._seconds_at_first / 10)
        if run.case.name is not None:
            in_all = min(_SECONDS_TO_EXPLAIN_CASES, self._seconds_at_first / 3)
        return min(max(in_all - self._seconds_spent, _LEAST_SECONDS_TO_SEARCH), SECONDS_TO_EXPLAIN)

    def _can_succeed(self, run: Run, state: Any) -> bool | None:
        """None if the search ran out."""
        hopeful: bool | None = self._follower.known_to_succeed(state)
        if hopeful is None:
            started = self._question.budget.elapsed
            with explaining(self._question, self._seconds_to_search(run)):
                hopeful = self._follower.can_succeed(state)
            self._seconds_spent += self._question.budget.elapsed - started
        return hopeful

    def _blame(self, run: Run) -> None:
        follower, states = self._follower, [run.anchor]
        follower.state = run.anchor
        for letter in run.kept[len(run.kept) - (run.steps - run.anchored_at) :]:
            follower.advance(letter)
            states.append(follower.state)
        run.hopeless = True
        index = bisect_left(states, True, key=lambda s: self._can_succeed(run, s) is False)
        # A formula without a word fails at the first step.
        at_once = not index and not run.anchored_at and run.steps
        if at_once or (index and follower.known_to_succeed(states[index - 1])):
            index = max(index, 1)
            run.anchor, run.failed_at = states[index - 1], run.anchored_at + index
            shown_after = _STEPS_KEPT // 2 if run.case.name is None else 0
            run.keep_up_to(min(run.failed_at + shown_after, run.last_kept))

    def stops_early(self, run: Run) -> bool:
        return not run.hopeless and bool(self._follower.known_to_succeed(run.state))

    def explain(self, run: Run) -> dict[str, Any]:
        system, follower = self._question.system, self._follower
        found: dict[str, Any] = {}
        with explaining(self._question):
            if run.failed_at:
                index = run.failed_at - run.last_kept - 1
                found |= {"line": run.lines[index], "interaction": system.spell(run.kept[index])}
                allowed = system.spell_word(follower.allowed(run.anchor, _EXAMPLES))
                found |= {"allowed": allowed, "could_end": run.anchor.nullable, "complete": True}
            elif not run.steps:
                found["complete"] = True
            elif self.stops_early(run):
                completion = system.spell_word(follower.completion(run.state) or ())
                found |= {"complete": True, "completion": completion}
        return {**super().explain(run), **run.case.renamed(found)}
