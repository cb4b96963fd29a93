"""Tries the counts of open ranges one by one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice, takewhile
from math import inf
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Word
from foeil_smt.parametric.arguments import Prover
from foeil_smt.queries.explanations.allowance import SECONDS_TO_EXPLAIN
from foeil_smt.queries.requests.request import Request
from foeil_smt.queries.result import Result, blank_result
from foeil_smt.queries.route import answer
from foeil_smt.queries.vacuity.findings import Findings, Vacuity, common_to_all
from foeil_smt.reports.text import count_list
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import Disagreement, LimitError
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.support.portfolio import Declined
from foeil_smt.syntax.resolver import Specification

_SHORTEST, _LONGEST = 1e-6, 1e9
_FIRST_COUNTS = 4
_SECONDS_TO_CROSS_CHECK = 10

Counts = dict[str, int]


class CountSweep:
    """The counts by their sum, and then in order of declaration."""

    def __init__(self, specification: Specification, request: Request, budget: Budget) -> None:
        self._specification, self._request, self._budget = specification, request, budget
        self._least = {t: request.open[t] for t in specification.components if t in request.open}
        self._current = self._least
        """The first counts that are not proved."""
        self._word: Word | None = None
        self.obstacle = ""
        """The limit that has ended the sweep."""

    def _all_counts(self) -> Iterator[Counts]:
        def splits(total: int, parts: int) -> Iterator[tuple[int, ...]]:
            for first in range(total + 1) if parts > 1 else [total]:
                for rest in splits(total - first, parts - 1) if parts > 1 else [()]:
                    yield first, *rest

        for total in count():
            for split in splits(total, len(self._least)):
                pairs = zip(self._least.items(), split, strict=True)
                yield {name: least + more for (name, least), more in pairs}

    def _first_counts(self) -> Iterator[Counts]:
        return islice(self._all_counts(), _FIRST_COUNTS ** len(self._least))

    @property
    def holds_up_to(self) -> Counts:
        """Every combination within these has been proved."""
        total, size = sum(self._current.values()) - sum(self._least.values()) - 1, len(self._least)
        return {
            name: least + ((total + index) // size if total >= 0 else -1)
            for index, (name, least) in enumerate(self._least.items())
        }

    def _ask(
        self, counts: Counts, seconds: float = inf, word: Word | None = None, **options: Any
    ) -> Result:
        """Unless `options` say otherwise, of one engine and with no explanation."""
        request, budget = self._request, self._budget
        own = replace(
            request,
            open={},
            instances=request.instances | counts,
            engine=request.first_engine,
            tuning=replace(request.tuning, alone=None),
            timeout=max(min(seconds, budget.remaining, _LONGEST), _SHORTEST),
            already_spent=0,
            explain=False,
            certificate=False,
        )
        try:
            if max(counts.values()) > MAX_INSTANCES:
                raise LimitError(f"the sweep reached the limit of {MAX_INSTANCES:,} instances")
            with budget.stage("sweeping"):
                result = answer(self._specification, replace(own, **options), word)
        except LimitError as error:
            return replace(blank_result(self._specification, own), reason=error.message)
        budget.counts.update({name: n for name, n in result.stats.items() if name != "seconds"})
        return result

    def first_failure(self, prover: Prover | None) -> Result:
        """The result at the least counts that have a word. Declines when it meets a limit."""
        request, search = self._request, None
        for counts in self._all_counts():
            self._current = counts
            if search and prover:
                with self._budget.stage("sweeping"):
                    self._word = search.shortest(prover.family.instantiate(counts))
                if self._word is None:
                    continue
            result = self._ask(counts, word=self._word)
            if result.word is not None:
                return result
            if result.answer == "unknown":
                with self._budget.stage("sweeping"):
                    self._budget.check()
                self.obstacle = str(result.reason)
                break
            # The engines go first, as they report what is wrong with a model.
            is_free = request.engine in ("auto", "both") and request.lengths == Lengths()
            if prover and is_free and counts == self._least:
                search = prover.counter_search()
        raise Declined

    def confirmed(self, failure: Result) -> Result:
        """A failure with its explanation. For `both`, the other engine has its say too."""
        request = self._request
        if request.explain or request.engine == "both":
            engine = "automata" if request.engine == "auto" else request.engine
            again = self._ask(
                self._current, word=self._word, engine=engine, explain=request.explain
            )
            failure = failure if again.word is None else again
        if request.engine == "both":
            below = list(takewhile(lambda counts: counts != self._current, self._all_counts()))
            agreed = self._agreement_at(below)
            check = failure.cross_check or {"up_to": 0, "complete": False}
            complete = check["complete"] and agreed == below
            failure.engine = "both"
            failure.cross_check = check | {"complete": complete, "counts": agreed}
            if agreed != below:
                unchecked = count_list(below[len(agreed)])
                failure.warnings.append(
                    f"that no smaller count fails, from {unchecked} on, rests on one engine alone"
                )
        return failure

    def agreement_at_first_counts(self) -> list[Counts]:
        return self._agreement_at(list(self._first_counts()))

    def _agreement_at(self, passing: list[Counts]) -> list[Counts]:
        """The first of these counts, as far as both engines confirm in time that they pass."""
        until, agreed = self._budget.elapsed + _SECONDS_TO_CROSS_CHECK, []
        for counts in passing:
            result = self._ask(counts, until - self._budget.elapsed, engine="both")
            if result.word is not None:
                raise Disagreement(f"it was said to hold for {count_list(counts)}, but fails there")
            if not (result.cross_check and result.cross_check["complete"]):
                break
            agreed.append(counts)
        return agreed

    def vacuity(self, warnings: list[str]) -> list[Vacuity] | None:
        """What holds at each of the first few counts. The plain warnings go into `warnings`."""
        found: list[Findings] = []
        for counts in self._first_counts():
            result = self._ask(counts, SECONDS_TO_EXPLAIN, explain=True)
            found.append(Findings(result.vacuous, result._never_taken))
            if not any(found[-1]):
                break
        tried = f" (at each of the first {len(found)} counts)"
        common, plain = common_to_all(found)
        warnings += plain
        return common and [vacuity | {"message": vacuity["message"] + tried} for vacuity in common]
