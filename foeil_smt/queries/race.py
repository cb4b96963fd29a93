"""`--engine auto`: the automata engine starts, and if it is slow the SMT engine races it.

The rival is a process, so that it has a core of its own and can be stopped at any moment.
"""

from __future__ import annotations

import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from foeil_smt.budget import Budget
from foeil_smt.errors import OutOfBudget
from foeil_smt.limits import deep_recursion
from foeil_smt.numerals import Number
from foeil_smt.queries.common.fields import Finding
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.common.request import Request
from foeil_smt.queries.kinds.query import Query, solve
from foeil_smt.syntax.resolver import read_model
from foeil_smt.syntax.tree import Source

if TYPE_CHECKING:
    from foeil_smt.workers import Worker

_HEAD_START_SECONDS = 0.25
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
        try:
            try:
                return solve(query, question, finding, question.request.lengths)
            except OutOfBudget:
                # If it was memory that ran out, the rival may still answer in time.
                while rival.worker and budget.remaining > 0:
                    time.sleep(_POLL_SECONDS)
                    rival.watch(budget)
                raise
        except _RivalWon as won:
            return won.finding


class _Rival:
    def __init__(self, query: Query, question: Question, cleanup: ExitStack) -> None:
        self._query = query
        self._question = question
        self._cleanup = cleanup
        self._starts_at = question.budget.elapsed + _HEAD_START_SECONDS
        self.worker: Worker | None = None

    def watch(self, budget: Budget) -> None:
        if budget.elapsed >= self._starts_at:
            from foeil_smt.workers import Worker

            self._starts_at = float("inf")
            request = self._question.request
            numbers = {port: w for port, w in request.weights.items() if isinstance(w, Number)}
            # Where no process can be started, the automata engine goes on alone.
            with suppress(OSError, RuntimeError):
                self.worker = self._cleanup.enter_context(Worker())
                source = self._question.specification.source
                portable = replace(request, progress=None, weights=numbers)
                self.worker.call(_solve_by_smt, self._query, source, portable)
        elif self.worker and (reply := self.worker.reply_if_any()):
            self.worker = None
            if reply[0]:
                finding, counts = reply[1]
                budget.counts.update(counts)
                raise _RivalWon(finding)


def _solve_by_smt(query: Query, source: Source, request: Request) -> tuple[Finding, Counter[str]]:
    budget = request.budget()
    with deep_recursion():
        question = Question(read_model(source.text, source.name, budget), request, budget, [])
        return solve(query, question, Finding("smt"), request.lengths), budget.counts
