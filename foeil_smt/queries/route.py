"""The route of a query: ground it, ask an engine, replay its words, cross-check, explain."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from foeil_smt.errors import Disagreement, OutOfBudget
from foeil_smt.limits import deep_recursion
from foeil_smt.logic.semirings import NATURAL, add_all
from foeil_smt.queries.common.explanations import explain
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.common.replay import Replay
from foeil_smt.queries.common.request import Request
from foeil_smt.queries.cross_check import cross_check
from foeil_smt.queries.race import race
from foeil_smt.queries.reproduce import reproducing_command
from foeil_smt.queries.result import Result, SpelledWord, WordStream
from foeil_smt.queries.solving import Finding, require_capable_engine, smt_objection, solve
from foeil_smt.syntax.resolver import Specification

_SECONDS_TO_REPLAY_A_PARTIAL_FIND = 0.3
_MOST_PARTIAL_SUMS = 1000


def answer(specification: Specification, request: Request) -> Result:
    result = blank_result(specification, request)
    budget, question = request.budget(), None
    finding = Finding("smt" if request.engine == "smt" else "automata")
    with deep_recursion():
        try:
            question = Question(specification, request, budget, result.warnings)
            require_capable_engine(question)
            if request.query in ("accepts", "value"):
                from foeil_smt.queries.kinds.conformance import judge_trace

                judge_trace(question, result)
            elif request.query == "words" and request.limit is None and not request.cover:
                _start_stream(question, finding.engine, result)
            else:
                _search(question, finding, result)
        except (OutOfBudget, MemoryError) as error:
            result.answer, result.reason = "unknown", str(error) or "memory ran out"
            if question:
                _salvage(question, finding, result)
            budget.discard_later(error)
        except Disagreement as error:
            hint = f"reproduce it with: {reproducing_command(specification, request)}"
            raise Disagreement(error.message, hint=hint) from None
    result.stats = budget.statistics()
    return result


def blank_result(specification: Specification, request: Request) -> Result:
    lengths = request.lengths
    return Result(
        query=request.query,
        formulas=list(request.formulas),
        instances={name: request.instances.get(name, 1) for name in specification.components},
        engine="automata" if request.engine == "auto" else request.engine,
        min_length=lengths.least if lengths.least > 1 else None,
        max_length=int(lengths.most) if lengths.bounded else None,
        semiring=request.semiring.name if request.weighted else None,
        goal=request.goal,
        warnings=list(specification.warnings),
        _arithmetic=request.semiring,
    )


def _search(question: Question, finding: Finding, result: Result) -> None:
    request = question.request
    if request.engine == "auto" and not smt_objection(question):
        finding = race(question, finding)
        result.engine = finding.engine
    else:
        solve(question, finding, request.lengths)
    _report(question, finding, result)
    explain(question, finding, result)
    if request.engine == "both":
        result.cross_check = cross_check(question, finding)


def _report(question: Question, finding: Finding, result: Result) -> None:
    request, spell = question.request, question.system.spell_word
    replay = Replay(question, finding.engine)
    values = replay.confirm_all(finding)
    words = [spell(word) for word in finding.words]
    result.word = words[0] if words else None
    result.replayed_by = replay.used
    refutes = request.query in ("valid", "implies", "equiv")
    result.answer = "yes" if bool(words) != refutes else "no"
    if request.query in ("count", "total"):
        arithmetic = NATURAL if request.query == "count" else request.semiring
        result.answer, result.by_length = "yes", finding.by_length
        result.value = add_all(arithmetic, finding.by_length.values())
    elif request.query == "words":
        result.words = words
        result.unusable = spell(finding.unusable) if request.cover else None
    elif pump := finding.pump:
        result.answer, result.word = "unbounded", spell(pump.word(1))
        result.prefix, result.loop, result.suffix = map(spell, pump[:3])
    elif request.goal and words:
        result.value, result.optimal = values[0][0], True
        if request.limit:
            result.words, result.values = words, [value for (value,) in values]
    elif request.query == "equiv" and words:
        result.values = values[0]


def _salvage(question: Question, finding: Finding, result: Result) -> None:
    """What is known when the budget has run out. Even now a word is replayed before it is shown."""
    request, known = question.request, question.engine(finding.engine).known
    if request.query in ("sat", "valid", "implies", "equiv"):
        result.none_up_to = known.none_up_to if known.none_up_to >= request.lengths.least else None
    result.by_length = dict(islice(known.sums.items(), _MOST_PARTIAL_SUMS)) or None
    if request.goal:
        result.optimal = False
        result.bound = known.bound if known.bound != float("inf") else None
    question.budget.last_chance(_SECONDS_TO_REPLAY_A_PARTIAL_FIND)
    replay = Replay(question, finding.engine)
    shown: list[SpelledWord] = []
    with suppress(OutOfBudget, MemoryError):
        if request.goal and known.best:
            (result.value,) = replay.confirm(known.best.word)
            shown.append(question.system.spell_word(known.best.word))
        elif request.query == "words":
            result.words = shown
            for word in finding.words:
                replay.confirm(word)
                shown.append(question.system.spell_word(word))
    if shown:
        result.word, result.replayed_by = shown[0], replay.used


def _start_stream(question: Question, engine: str, result: Result) -> None:
    replay = Replay(question, engine)

    def stream() -> Iterator[SpelledWord]:
        words = question.engine(engine).words(question.terms[0], question.request.lengths)
        while True:
            with deep_recursion(), question.budget.stage(engine):
                word = next(words, None)
                if word is None:
                    return
                replay.confirm(word)
            result.replayed_by = replay.used
            yield question.system.spell_word(word)
            question.budget.restart()

    result.words = WordStream([], stream())
    result.word = next(iter(result.words), None)
    result.answer = "yes" if result.word else "no"
