"""A question about every count from a least one: a sweep of the counts, in turns with a proof."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

from foeil_smt.budget import Budget
from foeil_smt.errors import LimitError, ModelError, OutOfBudget, UsageError
from foeil_smt.limits import MAX_INSTANCES
from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.methods import Attempt
from foeil_smt.parametric.reading import Family, nodes
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.common.explanations import SECONDS_TO_EXPLAIN
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.common.request import Request
from foeil_smt.queries.result import Result, blank_result
from foeil_smt.queries.route import answer
from foeil_smt.queries.vacuity.search import SEARCHES, Vacuity
from foeil_smt.queries.vacuity.sweeps import common_to_all
from foeil_smt.stack import deep_recursion
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification

_FIRST_SECONDS = 0.1
_SHARE_OF_A_PROOF = 4
_SHORTEST, _LONGEST = 1e-6, 1e9
_COUNTS_TRIED_FOR_A_FIT = 50
_COUNTS_SEARCHED_FOR_VACUITY = 4


def answer_for_every_count(specification: Specification, request: Request) -> Result:
    query, result = QUERIES[request.query], blank_result(specification, request)
    budget = request.budget()
    sweep, attempt = _Sweep(specification, request, budget), None
    with deep_recursion():
        try:
            question = _least_question(specification, request, budget, result.warnings)
            family = family_of(question)
            attempt = Attempt(family, *query.claims(question), certificate=request.certificate)
            for seconds in (_FIRST_SECONDS * 2**turn for turn in count()):
                # Once no proof is to be had, the sweep has all the time that is left.
                found = sweep.go_on(budget.remaining if attempt.hopeless else seconds)
                if found is not None:
                    return replace(found, holds_up_to=sweep.holds_up_to)
                with budget.stage("proving"):
                    proof = attempt.go_on(seconds * _SHARE_OF_A_PROOF)
                if proof:
                    result.answer = "no" if query.if_found == "yes" else "yes"
                    result.engine = "smt" if attempt.methods == {"counters"} else "automata"
                    _report(proof, sweep, request, result)
                    break
        except (OutOfBudget, MemoryError) as error:
            result.reason = str(error) or "memory ran out"
            result.reason += f"; no proof for every count ({attempt.obstacles})" if attempt else ""
            result.holds_up_to = sweep.holds_up_to
            budget.discard_later(error)
    result.stats, result._effects = budget.statistics(), budget.effects
    return result


def _report(proof: Proof, sweep: _Sweep, request: Request, result: Result) -> None:
    result.every, result.certificate = dict(request.open), proof.certificate
    result.proof = {"method": proof.method, "invariant": list(proof.invariant) or None}
    result._why_no_certificate = "of the arguments for every count, only counting has obligations"
    if request.explain and request.query in SEARCHES:
        result.vacuous = sweep.vacuity()


def _least_question(
    specification: Specification, request: Request, budget: Budget, warnings: list[str]
) -> Question:
    def at(more: int, warnings: list[str]) -> Question:
        counts = {name: least + more for name, least in request.open.items()}
        return Question(
            specification, replace(request, instances=request.instances | counts), budget, warnings
        )

    try:
        return at(0, warnings)
    except ModelError as error:
        for more in range(1, _COUNTS_TRIED_FOR_A_FIT):
            try:
                at(more, [])
            except (ModelError, LimitError):
                continue
            ranges = ", ".join(f"{name} = {least + more}.." for name, least in request.open.items())
            message = f"the open range starts too low: {error.message}"
            raise UsageError(message, error.place, f"write {ranges}") from None
        raise


def family_of(question: Question) -> Family:
    specification, request = question.specification, question.request
    groups: dict[str, str] = {}
    for name in specification.components:
        leader = name
        while leader in specification.ties and leader not in request.instances:
            leader = specification.ties[leader]
        groups |= {name: leader} if leader in request.open else {}
    bodies = [definition.body for definition in tree.definitions_used(question.formulas)]
    for node in nodes([*question.formulas, *bodies, *specification.initially]):
        if isinstance(node, tree.Port | tree.State) and not node.owner and node.type in groups:
            raise UsageError(
                f"the bare '{node.name}' needs one {node.type}, but the range is open",
                node.span.place,
                f"write {node.type}[1].{node.name}, or {node.name}(x) under a quantifier",
            )
    counts, initially = question.system.counts, specification.initially
    return Family(
        specification.components, counts, groups, initially, question.budget, request.tuning
    )


class _Sweep:
    """The counts by their sum, and then in order of declaration."""

    def __init__(self, specification: Specification, request: Request, budget: Budget) -> None:
        self._specification, self._request, self._budget = specification, request, budget
        self._types = [name for name in specification.components if name in request.open]
        self._waiting = self._excesses()
        self._next = next(self._waiting)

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

    def _ask(self, excess: tuple[int, ...], seconds: float, *, explain: bool) -> Result:
        request, budget = self._request, self._budget
        counts = {t: request.open[t] + more for t, more in zip(self._types, excess, strict=True)}
        if max(counts.values()) > MAX_INSTANCES:
            raise OutOfBudget(f"the sweep reached the limit of {MAX_INSTANCES:,} instances")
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
        with budget.stage("sweeping"):
            result = answer(self._specification, own)
        budget.counts.update({name: n for name, n in result.stats.items() if name != "seconds"})
        return result

    def go_on(self, seconds: float) -> Result | None:
        """The result at the least count that has a word, if that is reached."""
        budget, until = self._budget, self._budget.elapsed + seconds
        while budget.elapsed < until or budget.remaining <= 0:
            budget.check()
            try:
                result = self._ask(self._next, seconds, explain=False)
            except LimitError as error:
                raise OutOfBudget(error.message) from None
            if result.answer == "unknown":
                if not str(result.reason).startswith("timeout"):
                    raise OutOfBudget(str(result.reason))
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
            found.append(self._ask(excess, 2 * SECONDS_TO_EXPLAIN, explain=True).vacuous)
            if not common_to_all(found):
                break
        tried = f" (at each of the first {len(found)} counts)"
        common = common_to_all(found)
        return common and [vacuity | {"message": vacuity["message"] + tried} for vacuity in common]
