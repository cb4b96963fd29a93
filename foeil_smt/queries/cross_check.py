"""`--engine both`: the SMT engine answers again, and the two must agree."""

from __future__ import annotations

from math import inf
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.queries.fields import Finding
from foeil_smt.queries.kinds.query import Query, solve
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.errors import Disagreement, LimitError, OutOfBudget

# With no bound and no word to match, any depth is arbitrary: take a few steps past the shortest.
_LEAST_DEPTH = 8
_STEPS_PAST_THE_SHORTEST = 4
_SECONDS_FOR_AN_ARBITRARY_DEPTH = 10
_SECONDS_FOR_A_PROOF = 20


def _compare(query: Query, question: Question, first: Finding, lengths: Lengths) -> Finding:
    second = solve(query, question, Finding("smt"), lengths)
    if difference := query.difference(question, first, second):
        raise Disagreement(f"the engines disagree: {difference}")
    query.replay(Replay(question, "smt"), second)
    return second


def _for_all_lengths(query: Query, question: Question, first: Finding) -> dict[str, Any] | None:
    budget = question.budget
    try:
        with budget.allowance(seconds=min(_SECONDS_FOR_A_PROOF, budget.remaining / 2)):
            first.proof = _compare(query, question, first, question.request.lengths).proof
            depth = max(query.depth_checked(question), *map(len, first.words), 0)
            return {"up_to": depth, "complete": True, "all_lengths": True}
    except (OutOfBudget, MemoryError, LimitError) as error:
        budget.discard_later(error)
    return None


def cross_check(query: Query, question: Question, first: Finding) -> dict[str, Any]:
    """Says how far the check went, and whether that is as far as the answer reaches."""
    request = question.request
    reach: float | None = query.depth_that_settles(question, first)
    if reach is None:
        reach = min(request.lengths.most, max(term.most for term in query.searched(question)))
    depth, seconds = reach, inf
    if (
        reach == inf
        and query.can_prove(question)
        and not first.pump
        and (both := _for_all_lengths(query, question, first))
    ):
        return both
    if reach == inf:
        shortest = max(request.lengths.least, *[term.least for term in question.terms])
        depth = max(*map(len, first.words), _LEAST_DEPTH, shortest + _STEPS_PAST_THE_SHORTEST)
        seconds = _SECONDS_FOR_AN_ARBITRARY_DEPTH
    lengths = request.lengths.up_to(depth)
    try:
        with question.budget.allowance(seconds=seconds):
            if first.pump:
                first = solve(query, question, Finding(first.engine), lengths)
            _compare(query, question, first, lengths)
            return {"up_to": int(depth), "complete": depth == reach}
    except (OutOfBudget, MemoryError, LimitError) as error:
        question.budget.discard_later(error)
    return {"up_to": query.depth_checked(question), "complete": False}
