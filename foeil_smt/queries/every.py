"""A question about every count from a least one: a sweep of the counts, in turns with a proof."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from foeil_smt.logic.engine_interface import Lengths, Proof
from foeil_smt.parametric.methods import Attempt
from foeil_smt.parametric.reading import Family, nodes
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.requests.preparation import formulas_of
from foeil_smt.queries.requests.request import Request
from foeil_smt.queries.result import Result, blank_result
from foeil_smt.queries.sweep import Sweep
from foeil_smt.queries.vacuity.search import SEARCHES
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import OutOfBudget, UsageError
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification

_FIRST_SECONDS = 0.04
_SHARE_OF_A_PROOF = 8


def answer_for_every_count(specification: Specification, request: Request) -> Result:
    query, result = QUERIES[request.query], blank_result(specification, request)
    budget = request.budget()
    sweep, attempt = Sweep(specification, request, budget), None
    owed = 0.0
    with deep_recursion():
        try:
            attempt = attempt_at(specification, request, budget, result.warnings)
            sweep.tokens = attempt.token_search() if request.lengths == Lengths() else None
            for seconds in (_FIRST_SECONDS * 2**turn for turn in count()):
                # Once no proof is to be had, the sweep has all the time that is left.
                found = sweep.go_on(budget.remaining if attempt.hopeless else max(seconds, owed))
                if found is not None and found.answer == "unknown":
                    raise OutOfBudget(f"a fault was found at {found.instances}, but {found.reason}")
                if found is not None:
                    result = replace(found, holds_up_to=sweep.holds_up_to)
                    break
                if sweep.obstacle and attempt.hopeless:
                    raise OutOfBudget(sweep.obstacle)
                started = budget.elapsed
                with budget.stage("proving"):
                    proof = attempt.go_on(seconds * _SHARE_OF_A_PROOF)
                owed = budget.elapsed - started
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


def _report(proof: Proof, sweep: Sweep, request: Request, result: Result) -> None:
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
