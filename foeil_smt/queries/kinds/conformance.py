"""`accepts` and `value`: a given word, which may be too long to hold."""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

from foeil_smt.errors import Disagreement, UsageError
from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.system import Letter
from foeil_smt.queries.common.explanations import SECONDS_TO_EXPLAIN, explain_cost, explaining
from foeil_smt.queries.common.fields import Fields
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.common.request import Request
from foeil_smt.queries.kinds.query import Query
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases, cost_notes, counted, numbered
from foeil_smt.syntax.resolver import Specification

if TYPE_CHECKING:
    from foeil_smt.automata.expressions import Expression
    from foeil_smt.traces.reading import Step

_BATCH = 512
_MOST_STEPS_KEPT = 2 * _BATCH
_EXAMPLES = 5
_SECONDS_A_BATCH = 0.02
_STEPS_BEFORE_A_FAILURE = 4


class Conformance(Query):
    def answer_without_search(self, question: Question, result: Fields) -> bool:
        from foeil_smt.traces.reading import read_trace, read_word

        request, system = question.request, question.system
        steps: Iterable[Step] = (
            read_word(request.word, system, result.warnings)
            if request.trace is None
            else read_trace(request.trace, system, question.budget, result.warnings)
        )
        self.judge(question, steps, result)
        if not request.lengths.least <= (result.steps or 0) <= request.lengths.most:
            raise UsageError(
                f"the word has {result.steps} steps, which is outside the lengths asked about",
                hint="leave out --max-length, --min-length and --length",
            )
        return True

    @abstractmethod
    def judge(self, question: Question, steps: Iterable[Step], result: Fields) -> None: ...


class Accepts(Conformance):
    name = "accepts"
    own_fields = ("failed_at",)

    def judge(self, question: Question, steps: Iterable[Step], result: Fields) -> None:
        if question.request.engine in ("smt", "both"):
            whole = [step for batch in _batches(question, steps) for step in batch]
            _accept_by_smt(question, whole, result)
        else:
            _Acceptance(question, result).run(steps)

    def verdict(self, data: Data) -> str:
        say, word = Phrases(data), f"the word of {counted(data['steps'], 'step')}"
        if say.yes:
            return f"accepted: {word} satisfies {say.first}"
        return f"rejected: {word} does not satisfy {say.first}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        if not (excerpt and data["failed_at"]):
            return []
        end = data["failed_at"] - excerpt.first + 1
        start = max(0, end - 1 - _STEPS_BEFORE_A_FAILURE)
        notes = [""] * (end - start - 1) + ["<- fails here"]
        return numbered(excerpt.word[start:end], notes, excerpt.first + start)


class Value(Conformance):
    name = "value"
    smt_can_answer = False

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        request.weigh_in(semiring, specification)

    def judge(self, question: Question, steps: Iterable[Step], result: Fields) -> None:
        _value(question, steps, result)

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        return f"value of {say.first}{say.over}: {data['value']}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        return numbered(excerpt.word, cost_notes(data)) if excerpt and "costs" in data else []


def _batches(question: Question, steps: Iterable[Step]) -> Iterator[list[Step]]:
    source = iter(steps)
    while True:
        with question.budget.stage("reading"):
            batch = list(islice(source, _BATCH))
            question.budget.check()
        if not batch:
            return
        yield batch


def _excerpt(question: Question, kept: Iterable[Letter], last: int) -> Excerpt:
    word = question.system.spell_word(kept)
    return Excerpt(last - len(word) + 1, word)


def _value(question: Question, steps: Iterable[Step], result: Fields) -> None:
    kept: deque[Letter] = deque(maxlen=_MOST_STEPS_KEPT)
    count = 0
    with question.budget.stage("automata"):
        follower = question.automata.follower(question.terms[0], question.request.semiring)
        for batch in _batches(question, steps):
            for letter, _ in batch:
                follower.advance(letter)
                kept.append(letter)
            count += len(batch)
            follower.tidy()
    result.answer, result.value, result.steps = "yes", follower.value(), count
    result._excerpt = _excerpt(question, kept, count)
    if question.request.explain and count == len(kept):
        with explaining(question):
            explain_cost(question, tuple(kept), result)


def _accept_by_smt(question: Question, steps: list[Step], result: Fields) -> None:
    word = tuple(letter for letter, _ in steps)
    with question.budget.stage("smt"):
        verdict = "yes" if question.engine("smt").accepts(question.terms[0], word) else "no"
    if question.request.engine == "both":
        _Acceptance(question, result).run(steps)
        result.cross_check = {"up_to": len(word), "complete": True}
    else:
        result.answer, result.steps = verdict, len(word)
        result._excerpt = _excerpt(question, word[-_MOST_STEPS_KEPT:], len(word))
        if verdict == "no" and question.request.explain:
            # Only an automaton can say that no continuation of any length succeeds.
            result.explanation = {"kind": "rejection", "complete": False}
            with explaining(question):
                _Acceptance(question, result).run(steps)
    if result.answer != verdict:
        raise Disagreement(
            f"the engines disagree: automata says {result.answer}, and smt says {verdict}"
        )


class _Acceptance:
    """Follows a trace, and looks for the first step after which it cannot succeed.

    That takes a search, so it is asked once a batch. Once hopeless, a trace stays so, and the step
    within the batch is found by bisection.
    """

    def __init__(self, question: Question, result: Fields) -> None:
        self._question = question
        self._result = result
        self._follower = question.automata.boolean_follower(question.terms[0])
        self._explanation: dict[str, Any] = {"kind": "rejection", "complete": False}
        self._failed_at: int | None = None
        self._hopeless = False
        self._seconds_left = min(SECONDS_TO_EXPLAIN, question.budget.remaining / 10)
        self._hopeful_until = 0

    def run(self, steps: Iterable[Step]) -> None:
        question, follower, result = self._question, self._follower, self._result
        kept: deque[Letter] = deque(maxlen=_MOST_STEPS_KEPT)
        count = last_kept = 0
        with question.budget.stage("automata"):
            for batch in _batches(question, steps):
                states = [follower.state]
                for letter, _ in batch:
                    follower.advance(letter)
                    states.append(follower.state)
                if not self._hopeless:
                    kept += [letter for letter, _ in batch]
                    last_kept = count + len(batch)
                    if question.request.explain:
                        self._look_for_failure(count, batch, states)
                count += len(batch)
                follower.tidy()
        result.answer, result.steps = "yes" if follower.value() else "no", count
        result._excerpt = _excerpt(question, kept, last_kept)
        if result.answer == "no" and question.request.explain:
            if self._hopeful_until == count:
                with explaining(question):
                    completion = question.system.spell_word(
                        follower.completion(follower.state) or ()
                    )
                    self._explanation |= {"complete": True, "completion": completion}
            result.failed_at, result.explanation = self._failed_at, self._explanation

    def _look_for_failure(self, before: int, batch: list[Step], states: list[Expression]) -> None:
        question, follower = self._question, self._follower
        started = question.budget.elapsed
        with explaining(question, max(self._seconds_left, _SECONDS_A_BATCH)):
            self._hopeless = not follower.can_succeed(states[-1])
            self._hopeful_until = 0 if self._hopeless else before + len(batch)
        self._seconds_left -= question.budget.elapsed - started
        if self._hopeless:
            with explaining(question):
                index = bisect_left(states, True, key=lambda state: not follower.can_succeed(state))
                # If the batch began hopeless, the step is in one whose search ran out.
                if index or not before:
                    self._blame(max(index, 1), before, batch, states)

    def _blame(self, index: int, before: int, batch: list[Step], states: list[Expression]) -> None:
        system, (letter, line) = self._question.system, batch[index - 1]
        self._failed_at = before + index
        self._explanation |= {"line": line, "interaction": system.spell(letter)}
        allowed = self._follower.allowed(states[index - 1], _EXAMPLES)
        self._explanation |= {
            "allowed": system.spell_word(allowed),
            "could_end": states[index - 1].nullable,
            "complete": True,
        }
