"""`--engine auto`: the automata engine starts, and if it is slow the SMT engine races it.

The rival is a process, so that it has a core of its own and can be stopped at any moment.
"""

from __future__ import annotations

import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from foeil_smt.queries.fields import Finding
from foeil_smt.queries.kinds.query import Query, solve
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.support.budget import Budget
from foeil_smt.support.numerals import Number
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import read_model
from foeil_smt.syntax.tree import Source

if TYPE_CHECKING:
    from foeil_smt.support.workers import Worker

_POLL_SECONDS = 0.02


class _RivalWon(Exception):
    def __init__(self, finding: Finding) -> None:
        self.finding = finding


def race(query: Query, question: Question, finding: Finding) -> Finding:
    budget = question.budget
    with ExitStack() as cleanup:
        rival = _Rival(query, question, cleanup)
        budget.watchers.append(rival.watch)
        cleanup.callback(budget.watchers.remove, rival.watch)
        budget.free_memory = rival.dismiss
        try:
            if question.request.head_start <= 0:
                rival.watch(budget)
                rival.wait(-question.request.head_start)
            return solve(query, question, finding, question.request.lengths)
        except _RivalWon as won:
            return won.finding


class _Rival:
    def __init__(self, query: Query, question: Question, cleanup: ExitStack) -> None:
        self._query = query
        self._question = question
        self._cleanup = cleanup
        self._starts_at = question.budget.elapsed + question.request.head_start
        self.worker: Worker | None = None

    def dismiss(self) -> None:
        """The two share one limit on memory, and when they reach it the first goes on alone."""
        if self.worker:
            self.worker.kill()
        self.worker, self._starts_at = None, inf
        self._question.budget.helpers.clear()

    def wait(self, seconds: float) -> None:
        budget = self._question.budget
        until = budget.elapsed + min(seconds, budget.remaining)
        while self.worker and budget.elapsed < until:
            time.sleep(_POLL_SECONDS)
            self.watch(budget)

    def watch(self, budget: Budget) -> None:
        if budget.elapsed >= self._starts_at:
            from foeil_smt.support.workers import Worker

            self._starts_at = inf
            request = self._question.request
            numbers = {port: w for port, w in request.weights.items() if isinstance(w, Number)}
            # Where no process can be started, the automata engine goes on alone.
            with suppress(OSError, RuntimeError):
                self.worker = self._cleanup.enter_context(Worker())
                budget.helpers.append(self.worker.pid)
                self._cleanup.callback(budget.helpers.clear)
                source = self._question.specification.source
                portable = replace(request, engine="smt", progress=None, weights=numbers)
                self.worker.call(_solve_by_smt, self._query, source, portable)
        elif self.worker and (reply := self.worker.reply_if_any()):
            self.dismiss()
            if reply[0]:
                finding, counts, effects = reply[1]
                budget.counts.update(counts)
                budget.effects |= effects
                raise _RivalWon(finding)


def _solve_by_smt(
    query: Query, source: Source, request: Request
) -> tuple[Finding, Counter[str], set[str]]:
    budget = request.budget()
    with deep_recursion():
        question = Question(read_model(source.text, source.name, budget), request, budget, [])
        finding = solve(query, question, Finding("smt"), request.lengths)
    return finding, budget.counts, budget.effects
