"""Tries the counts of open ranges one by one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

from foeil_smt.logic.system import Word
from foeil_smt.parametric.tokens import TokenSearch
from foeil_smt.queries.explanations.allowance import SECONDS_TO_EXPLAIN
from foeil_smt.queries.requests.request import Request
from foeil_smt.queries.result import Result, blank_result
from foeil_smt.queries.route import answer
from foeil_smt.queries.vacuity.search import Vacuity
from foeil_smt.queries.vacuity.sweeps import common_to_all
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.syntax.resolver import Specification

_SHORTEST, _LONGEST = 1e-6, 1e9
_COUNTS_SEARCHED_FOR_VACUITY = 4


class Sweep:
    """The counts by their sum, and then in order of declaration."""

    def __init__(self, specification: Specification, request: Request, budget: Budget) -> None:
        self._specification, self._request, self._budget = specification, request, budget
        self._types = [name for name in specification.components if name in request.open]
        self._waiting = self._excesses()
        self._next = next(self._waiting)
        self.tokens: TokenSearch | None = None
        self.obstacle: str | None = None
        """The limit, other than time, that has ended the sweep."""

    def _excesses(self) -> Iterator[tuple[int, ...]]:
        """How far each count is above its least."""

        def splits(total: int, parts: int) -> Iterator[tuple[int, ...]]:
            for first in range(total + 1) if parts > 1 else [total]:
                for rest in splits(total - first, parts - 1) if parts > 1 else [()]:
                    yield first, *rest

        return (split for total in count() for split in splits(total, len(self._types)))

    @property
    def holds_up_to(self) -> dict[str, int]:
        """Every combination within these has been proved."""
        total, size = sum(self._next) - 1, len(self._types)
        shares = [(total + index) // size if total >= 0 else -1 for index in range(size)]
        return {
            t: self._request.open[t] + more for t, more in zip(self._types, shares, strict=True)
        }

    def _counts(self, excess: tuple[int, ...]) -> dict[str, int]:
        return {
            t: self._request.open[t] + more for t, more in zip(self._types, excess, strict=True)
        }

    def _ask(
        self, excess: tuple[int, ...], seconds: float, *, explain: bool, word: Word | None = None
    ) -> Result:
        request, budget, counts = self._request, self._budget, self._counts(excess)
        own = replace(
            request,
            open={},
            instances=request.instances | counts,
            engine="automata" if request.engine == "auto" else request.engine,
            tuning=replace(request.tuning, alone=None),
            timeout=max(min(seconds, budget.remaining, _LONGEST), _SHORTEST),
            already_spent=0,
            explain=explain,
            certificate=False,
        )
        try:
            if max(counts.values()) > MAX_INSTANCES:
                raise LimitError(f"the sweep reached the limit of {MAX_INSTANCES:,} instances")
            with budget.stage("sweeping"):
                result = answer(self._specification, own, word)
        except LimitError as error:
            return replace(blank_result(self._specification, own), reason=error.message)
        budget.counts.update({name: n for name, n in result.stats.items() if name != "seconds"})
        return result

    def go_on(self, seconds: float) -> Result | None:
        """The result at the least count that has a word, if that is reached."""
        budget, until = self._budget, self._budget.elapsed + seconds
        budget.check()
        while budget.elapsed < until and not self.obstacle:
            if self.tokens:
                counts = self._request.instances | self._counts(self._next)
                system = replace(self._request, instances=counts).system(self._specification)
                word: Word | None = ()
                with budget.stage("sweeping"), budget.allowance(seconds=seconds):
                    word = self.tokens.shortest(system)
                if word:
                    return self._ask(
                        self._next, budget.remaining, explain=self._request.explain, word=word
                    )
                if word is not None:
                    return None
                self._next = next(self._waiting)
                continue
            result = self._ask(self._next, seconds, explain=False)
            if result.answer == "unknown":
                if not str(result.reason).startswith("timeout"):
                    self.obstacle = result.reason
                return None
            if result.word is not None:
                explained = self._ask(self._next, budget.remaining, explain=self._request.explain)
                return result if explained.word is None else explained
            self._next = next(self._waiting)
        return None

    def vacuity(self) -> list[Vacuity] | None:
        """What holds at each of the first few counts."""
        found: list[list[Vacuity] | None] = []
        for excess in islice(self._excesses(), _COUNTS_SEARCHED_FOR_VACUITY ** len(self._types)):
            found.append(self._ask(excess, SECONDS_TO_EXPLAIN, explain=True).vacuous)
            if not common_to_all(found):
                break
        tried = f" (at each of the first {len(found)} counts)"
        common = common_to_all(found)
        return common and [vacuity | {"message": vacuity["message"] + tried} for vacuity in common]
