"""`--engine both`: the SMT engine answers again, up to a depth, and the two must agree."""

from __future__ import annotations

from math import inf
from typing import Any

from foeil_smt.errors import Disagreement, LimitError, OutOfBudget
from foeil_smt.logic.system import word_text
from foeil_smt.logic.terms import Term
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.common.replay import Replay
from foeil_smt.queries.solving import Finding, solve

# With no bound and no word to match, any depth is arbitrary: take a few steps past the shortest.
_LEAST_DEPTH = 8
_STEPS_PAST_THE_SHORTEST = 4
_SECONDS_FOR_AN_ARBITRARY_DEPTH = 10


def cross_check(question: Question, first: Finding) -> dict[str, Any]:
    """Says how far the check went, and whether that is as far as the answer reaches."""
    request = question.request
    reach = min(request.lengths.most, max(term.most for term in _searched(question)))
    longest = max(map(len, first.words), default=0)
    if not (request.goal or request.cover) and len(first.words) == (request.limit or 1):
        reach = longest
    depth, seconds = reach, inf
    if reach == inf:
        shortest = max(request.lengths.least, *[term.least for term in question.terms])
        depth = max(longest, _LEAST_DEPTH, shortest + _STEPS_PAST_THE_SHORTEST)
        seconds = _SECONDS_FOR_AN_ARBITRARY_DEPTH
    lengths = request.lengths.up_to(depth)
    try:
        with question.budget.allowance(seconds=seconds):
            if first.pump:
                first = solve(question, Finding(first.engine), lengths)
            second = solve(question, Finding("smt"), lengths)
            _compare(question, first, second)
            Replay(question, "smt").confirm_all(second)
            return {"up_to": int(depth), "complete": depth == reach}
    except (OutOfBudget, MemoryError, LimitError) as error:
        question.budget.discard_later(error)
    searched = question.engine("smt").known.none_up_to
    comparable = not (request.goal or request.query == "words") and searched >= lengths.least
    return {"up_to": searched if comparable else 0, "complete": False}


def _searched(question: Question) -> list[Term]:
    return question.terms if question.request.weighted else [question.sought()]


def _compare(question: Question, first: Finding, second: Finding) -> None:
    summaries = [_summary(question, finding) for finding in (first, second)]
    if summaries[0] != summaries[1]:
        raise Disagreement(
            f"the engines disagree: automata found {summaries[0]}, and smt found {summaries[1]}"
        )
    # Words of one length come in any order, so the last length may have been cut differently.
    cut = len(first.words) == (question.request.limit or 1)
    if question.request.query == "words" and not question.request.cover:
        last = len(first.words[-1]) if cut else inf
        if any(len(word) < last for word in set(first.words) ^ set(second.words)):
            raise Disagreement("the engines disagree: they list different words of one length")


def _summary(question: Question, finding: Finding) -> str:
    if not finding.words:
        return "no word"
    if question.request.goal:
        return "the value " + ", ".join(map(question.request.semiring.format, finding.values))
    if question.request.cover:
        return f"no use for {word_text(question.system.spell_word(finding.unusable)) or 'none'}"
    return "a word of length " + ", ".join(str(len(word)) for word in finding.words)
