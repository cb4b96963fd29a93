"""`--engine auto`: a portfolio of the two engines. The SMT engine joins if the other is slow.

It runs in a second process, so that it has a core of its own and can be stopped at any moment.
"""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from foeil_smt.logic.engine_interface import Ranked
from foeil_smt.queries.fields import Finding
from foeil_smt.queries.kinds.query import Query, solve
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.support.numerals import Number
from foeil_smt.support.portfolio import Declined, Method, first_answer
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import Snapshot, reread

if TYPE_CHECKING:
    from foeil_smt.support.workers import Worker

_POLL_SECONDS = 0.02
_WORK_A_POLL = 1000


def race(query: Query, question: Question, finding: Finding) -> Finding:
    request, budget = question.request, question.budget
    rival = _Rival(query, question)

    def automata() -> Finding:
        # With a negative head start, which is for `difftest`, it is this engine that waits.
        until = budget.elapsed + min(-request.head_start, budget.remaining)
        while budget.elapsed < until and not rival.is_over:
            time.sleep(_POLL_SECONDS)
            budget.tick(_WORK_A_POLL)
        return solve(query, question, finding, request.lengths)

    methods = {"smt": Method(rival.run, waits=rival.is_idle), "automata": Method(automata)}
    return first_answer(methods, budget)[1]


class _Rival:
    """The SMT engine as a method, which takes a turn only to start its process and to hear it."""

    def __init__(self, query: Query, question: Question) -> None:
        self._query = query
        self._question = question
        self._worker: Worker | None = None
        self._starts_at = question.budget.elapsed + question.request.head_start
        self.is_over = False

    def is_idle(self) -> bool:
        if self._worker:
            return self._worker.replies.empty()
        return self._question.budget.elapsed < self._starts_at

    def run(self) -> Finding:
        from foeil_smt.support.workers import Worker

        question, budget = self._question, self._question.budget
        numbers = {p: w for p, w in question.request.weights.items() if isinstance(w, Number)}
        request = replace(question.request, engine="smt", progress=None, weights=numbers)
        try:
            self._worker = Worker()
        except (OSError, RuntimeError):
            self.is_over = True
            raise Declined("no process can be started") from None
        with self._worker as worker:
            try:
                # The two share one limit on memory, and when they reach it the first goes on alone.
                budget.helpers, budget.free_memory = [worker.pid], worker.kill
                worker.call(_solve_by_smt, self._query, question.specification.snapshot, request)
                while not (reply := worker.reply_if_any()) or reply[0] is None:
                    if reply:
                        self._pool(*reply[1])
                    budget.check()
            finally:
                self.is_over = True
                budget.helpers.clear()
        if not reply[0]:
            raise Declined
        outcome: tuple[Finding, Counter[str], set[str]] = reply[1]
        finding, counts, effects = outcome
        budget.counts.update(counts)
        budget.effects |= effects
        return finding

    def _pool(self, best: Ranked | None, bound: Any) -> None:
        known, goal = self._question.automata.known, str(self._question.request.goal)
        if best:
            known.offer_best(best, goal, "smt")
        if bound is not None:
            known.offer_bound(bound, goal)


def _solve_by_smt(
    query: Query, snapshot: Snapshot, request: Request
) -> tuple[Finding, Counter[str], set[str]]:
    from foeil_smt.support.workers import tell

    budget = request.budget()
    with deep_recursion():
        question = Question(reread(snapshot, budget), request, budget, [])
        known = question.engine("smt").known
        told: object = None, None

        def tell_what_is_new(_: object) -> None:
            nonlocal told
            if told != (known.best, known.bound):
                tell(told := (known.best, known.bound))

        budget.watchers.append(tell_what_is_new)
        finding = solve(query, question, Finding("smt"), request.lengths)
    return finding, budget.counts, budget.effects
