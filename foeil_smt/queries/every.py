"""A question about every count from a least one: a sweep of the counts, in turns with a proof."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

from foeil_smt.budget import Budget
from foeil_smt.errors import LimitError, OutOfBudget, UsageError
from foeil_smt.limits import MAX_INSTANCES
from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.methods import Attempt
from foeil_smt.parametric.reading import Family, nodes
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.common.explanations import SECONDS_TO_EXPLAIN
from foeil_smt.queries.common.preparation import formulas_of
from foeil_smt.queries.common.request import Request
from foeil_smt.queries.result import Result, blank_result
from foeil_smt.queries.route import answer
from foeil_smt.queries.vacuity.search import SEARCHES, Vacuity
from foeil_smt.queries.vacuity.sweeps import common_to_all
from foeil_smt.stack import deep_recursion
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification

_FIRST_SECONDS = 0.04
_SHARE_OF_A_PROOF = 8
_SHORTEST, _LONGEST = 1e-6, 1e9
_COUNTS_SEARCHED_FOR_VACUITY = 4


def answer_for_every_count(specification: Specification, request: Request) -> Result:
    query, result = QUERIES[request.query], blank_result(specification, request)
    budget = request.budget()
    sweep, attempt = _Sweep(specification, request, budget), None
    with deep_recursion():
        try:
            attempt = attempt_at(specification, request, budget, result.warnings)
            for seconds in (_FIRST_SECONDS * 2**turn for turn in count()):
                # Once no proof is to be had, the sweep has all the time that is left.
                found = sweep.go_on(budget.remaining if attempt.hopeless else seconds)
                if found is not None:
                    return replace(found, holds_up_to=sweep.holds_up_to)
                if sweep.obstacle and attempt.hopeless:
                    raise OutOfBudget(sweep.obstacle)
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


def attempt_at(
    specification: Specification, request: Request, budget: Budget, warnings: list[str]
) -> Attempt:
    """Nothing is grounded, so a proof needs no count to be within reach."""
    formulas, groups = formulas_of(specification, request, budget, warnings), {}
    for name in specification.components:
        leader = name
        while leader in specification.ties and leader not in request.instances:
            leader = specification.ties[leader]
        if leader in request.open:
            groups[name] = leader
    bodies = [definition.body for definition in tree.definitions_used(formulas)]
    used = list(nodes([*formulas, *bodies, *specification.initially]))
    _require_fit(used, groups, request)
    system = request.system(specification)
    for node in used:
        system.require_instances(node)
    initially = specification.initially
    family = Family(
        specification.components, system.counts, groups, initially, budget, request.tuning
    )
    return Attempt(
        family, *QUERIES[request.query].claims(formulas), certificate=request.certificate
    )


def _require_fit(used: list[tree.Formula], groups: dict[str, str], request: Request) -> None:
    for node in used:
        if isinstance(node, tree.Port | tree.State) and not node.owner and node.type in groups:
            raise UsageError(
                f"the bare '{node.name}' needs one {node.type}, but the range is open",
                node.span.place,
                f"write {node.type}[1].{node.name}, or {node.name}(x) under a quantifier",
            )
    roots = [tree.innermost(reference) for node in used for reference in tree.references(node)]
    numbered = [root for root in roots if isinstance(root, tree.Instance) and root.type in groups]
    for root in sorted(numbered, key=lambda root: -root.index):
        if root.index > (least := request.open[leader := groups[root.type]]):
            raise UsageError(
                f"the open range starts too low: with {leader} = {least} "
                f"there is no {root.type}[{root.index}]",
                root.span.place,
                f"write {leader}={root.index}..",
            )


class _Sweep:
    """The counts by their sum, and then in order of declaration."""

    def __init__(self, specification: Specification, request: Request, budget: Budget) -> None:
        self._specification, self._request, self._budget = specification, request, budget
        self._types = [name for name in specification.components if name in request.open]
        self._waiting = self._excesses()
        self._next = next(self._waiting)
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

    def _ask(self, excess: tuple[int, ...], seconds: float, *, explain: bool) -> Result:
        request, budget = self._request, self._budget
        counts = {t: request.open[t] + more for t, more in zip(self._types, excess, strict=True)}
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
                result = answer(self._specification, own)
        except LimitError as error:
            return replace(blank_result(self._specification, own), reason=error.message)
        budget.counts.update({name: n for name, n in result.stats.items() if name != "seconds"})
        return result

    def go_on(self, seconds: float) -> Result | None:
        """The result at the least count that has a word, if that is reached."""
        budget, until = self._budget, self._budget.elapsed + seconds
        budget.check()
        while budget.elapsed < until and not self.obstacle:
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
