"""`accepts` and `value`: a given word or the cases of a log, which may be too long to hold."""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.system import Word
from foeil_smt.queries.explanations.allowance import explaining
from foeil_smt.queries.explanations.costs import explain_cost
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.kinds.case_tracking import FailureTracker, Run, Tracker
from foeil_smt.queries.kinds.query import Query
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports import logs
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases, cost_notes, counted, numbered, step_notes
from foeil_smt.support.errors import Disagreement, UsageError
from foeil_smt.syntax.resolver import Specification

if TYPE_CHECKING:
    from foeil_smt.traces.cases import Batch, Case

_BATCHES_AT_ONCE = 8
_WORDS_REMEMBERED = 1024


class Conformance(Query):
    def answer_without_search(self, question: Question, result: Fields) -> bool:
        from foeil_smt.traces.log import Log
        from foeil_smt.traces.reading import log_name, trace_batches, word_batches

        request = question.request
        name = log_name(request.trace)
        log = Log(name, question.system, request.layout, question.budget, result.warnings)
        batches = (
            word_batches(request.word, log)
            if request.trace is None
            else trace_batches(request.trace, log)
        )
        with question.budget.stage(request.first_engine):
            self.judge(question, _timed(question, batches), _Record(question, result))
        result.skipped = log.skipped if request.layout.ignore_unknown else None
        return True

    @abstractmethod
    def judge(self, question: Question, batches: Iterator[Batch], record: _Record) -> None: ...


class Accepts(Conformance):
    name = "accepts"
    own_fields = ("failed_at",)

    def judge(self, question: Question, batches: Iterator[Batch], record: _Record) -> None:
        _Acceptance(question, record).judge(batches)

    def verdict(self, data: Data) -> str:
        say, word = Phrases(data), f"the word of {counted(data['steps'], 'step')}"
        if "cases" in data:
            return logs.conforming(data, say.first)
        if say.yes:
            return f"accepted: {word} satisfies {say.first}"
        if "blocked" in data.get("explanation", ()):
            return f"rejected: {word} does not run, so it does not satisfy {say.first}"
        return f"rejected: {word} does not satisfy {say.first}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        if "cases" in data:
            return logs.group_lines(data)
        return logs.failure_lines(excerpt) if excerpt and data["failed_at"] else []


class Value(Conformance):
    name = "value"
    smt_can_answer = False

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        request.weigh_in(semiring, specification)

    def judge(self, question: Question, batches: Iterator[Batch], record: _Record) -> None:
        request, result = question.request, record.result
        tracker = Tracker(question, question.automata.follower(question.terms[0], request.semiring))
        for batch in batches:
            run = tracker.take(batch)
            if not batch.last:
                continue
            record.add(run.case, run.steps, "yes", value=tracker.value(run))
            result._excerpt = result._excerpt or tracker.excerpt(run)
            if run.case.name is None and request.explain:
                if run.blocked:
                    result.explanation = {"kind": "rejection", "complete": True}
                    result.explanation["blocked"] = run.blocked
                elif run.steps == len(run.kept):
                    result.value = tracker.value(run)
                    with explaining(question):
                        explain_cost(question, tuple(run.kept), result)
                result.explanation = run.case.renamed(result.explanation)
        record.close()

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        if "cases" in data:
            return f"value of {say.first}{say.over}, for {counted(len(data['cases']), 'case')}:"
        return f"value of {say.first}{say.over}: {data['value']}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        if "cases" in data:
            return logs.value_lines(data)
        if not (excerpt and "costs" in data):
            return []
        return numbered(excerpt.word, step_notes(excerpt.changes, cost_notes(data)))


def _timed(question: Question, batches: Iterator[Batch]) -> Iterator[Batch]:
    while True:
        with question.budget.stage("reading"):
            some = list(islice(batches, _BATCHES_AT_ONCE))
            question.budget.check()
        if not some:
            return
        yield from some


class _Record:
    """Takes each case as it ends. The result has no answer until all have."""

    def __init__(self, question: Question, result: Fields) -> None:
        self._lengths = question.request.lengths
        self.result = result
        self._cases: list[dict[str, Any]] = []
        self._steps = 0

    def add(
        self, case: Case, steps: int, answer: str, failed_at: int | None = None, value: Any = None
    ) -> None:
        if steps and not self._lengths.least <= steps <= self._lengths.most:
            word = "the word" if case.name is None else f"the case '{case.name[:60]}'"
            raise UsageError(
                f"{word} has {steps} steps, which is outside the lengths asked about",
                hint="leave out --max-length, --min-length and --length",
            )
        self._steps += steps
        self._cases.append(
            {"case": case.name, "answer": answer, "failed_at": failed_at, "value": value}
        )
        if case.name is None:
            self.result.names = case.named_instances() or None

    def close(self) -> None:
        result, cases = self.result, self._cases
        result.answer = "yes" if all(case["answer"] == "yes" for case in cases) else "no"
        result.steps = self._steps
        if cases[0]["case"] is None:
            result.failed_at, result.value = cases[0]["failed_at"], cases[0]["value"]
        else:
            result.cases = cases


class _Acceptance:
    def __init__(self, question: Question, record: _Record) -> None:
        self._question, self._record = question, record
        self._groups: dict[tuple[str, tuple[str, ...]], dict[str, Any]] = {}
        self._by_smt = lru_cache(_WORDS_REMEMBERED)(self._ask_smt)
        self._longest = 0

    @cached_property
    def _tracker(self) -> Tracker:
        question = self._question
        if question.request.explain:
            return FailureTracker(question)
        return Tracker(question, question.automata.boolean_follower(question.terms[0]))

    def judge(self, batches: Iterator[Batch]) -> None:
        engine, result = self._question.request.engine, self._record.result
        held: defaultdict[Case, list[Batch]] = defaultdict(list)
        for batch in batches:
            if engine in ("smt", "both"):
                held[batch.case].append(batch)
                if batch.last:
                    self._judge_by_smt(held.pop(batch.case))
            elif (run := self._tracker.take(batch)) and batch.last:
                self._end(run, bool(self._tracker.value(run)))
        self._record.close()
        if result.cases and self._question.request.explain:
            result.groups = sorted(self._groups.values(), key=lambda group: -group["cases"])
        if result.groups:
            result._excerpt = logs.excerpt_of(result.groups[0]["example"])
        if engine == "both":
            result.cross_check = {"up_to": self._longest, "complete": True}

    def _ask_smt(self, word: Word) -> bool:
        question = self._question
        return bool(word) and question.engine("smt").accepts(question.terms[0], word)

    def _judge_by_smt(self, batches: list[Batch]) -> None:
        question, case, run = self._question, batches[0].case, None
        word = tuple(letter for batch in batches for letter in batch.letters)
        self._longest = max(self._longest, len(word))
        with question.budget.stage("smt"):
            accepted = self._by_smt(word)
        if question.request.engine == "both":
            with question.budget.stage("automata"):
                *_, run = map(self._tracker.take, batches)
        elif not accepted and question.request.explain:
            # Only an automaton can say that no continuation of any length succeeds.
            with explaining(question):
                *_, run = map(self._tracker.take, batches)
        if run is None:
            unfollowed = Tracker(question, None)
            *_, run = map(unfollowed.take, batches)
            self._end(run, accepted, unfollowed)
        elif bool(self._tracker.value(run)) == accepted:
            self._end(run, accepted)
        else:
            smt, automata = ("yes", "no") if accepted else ("no", "yes")
            within = "" if case.name is None else f" on the case '{case.name[:60]}'"
            raise Disagreement(
                f"the engines disagree{within}: automata says {automata}, and smt says {smt}"
            )

    def _end(self, run: Run, accepted: bool, tracker: Tracker | None = None) -> None:
        tracker, result = tracker or self._tracker, self._record.result
        self._record.add(run.case, run.steps, "yes" if accepted else "no", run.failed_at)
        result._excerpt = result._excerpt or tracker.excerpt(run)
        if accepted or not self._question.request.explain:
            return
        if run.case.name is None:
            result.explanation = tracker.explain(run)
            return
        kind, ports = key = self._where(run, tracker)
        if key not in self._groups:
            example = logs.example_of(tracker.excerpt(run), run.steps, tracker.explain(run))
            self._groups[key] = {"kind": kind, "ports": list(ports), "cases": 0, "example": example}
        self._groups[key]["cases"] += 1

    def _where(self, run: Run, tracker: Tracker) -> tuple[str, tuple[str, ...]]:
        """How a case fails, and at or after which ports. Instances and values do not count."""
        if not run.steps:
            return "empty", ()
        if not (run.failed_at or tracker.stops_early(run)):
            return "unknown", ()
        names = map(self._question.system.name, run.kept[-1])
        blocked = run.blocked and run.blocked["step"] == run.failed_at
        kind = "blocked" if blocked else "step" if run.failed_at else "early"
        return kind, tuple(dict.fromkeys(f"{name.type}.{name.family}" for name in names))
