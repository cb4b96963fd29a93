"""Checks a request with open ranges, and hands it to the arguments for every count."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from foeil_smt.logic.system import System
from foeil_smt.parametric.arguments import Prover
from foeil_smt.parametric.family import Family
from foeil_smt.parametric.fragments import Inventory
from foeil_smt.parametric.shapes import nodes, references
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.requests.preparation import formulas_of
from foeil_smt.queries.requests.request import Request
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification


def prover_for(
    specification: Specification, request: Request, budget: Budget, warnings: list[str]
) -> Prover:
    """Nothing is grounded, so a proof needs no count to be within reach."""

    def instantiate(counts: Mapping[str, int]) -> System:
        return replace(request, instances={**request.instances, **counts}).system(specification)

    formulas = formulas_of(specification, request, budget, warnings)
    groups, used = (
        _open_groups(specification, request),
        fitting_nodes(specification, request, formulas),
    )
    least = instantiate({})
    for node in used:
        least.require_instances(node)
    components, initially = specification.components, specification.initially
    family = Family(
        components,
        least.counts,
        groups,
        initially,
        request.constants,
        instantiate,
        budget,
        request.tuning,
    )
    inventory = Inventory(specification, formulas, budget)
    return Prover(family, inventory, *QUERIES[request.query].claims(formulas))


def fitting_nodes(
    specification: Specification, request: Request, formulas: list[tree.Formula]
) -> list[tree.Formula]:
    """The nodes that the formulas use. Raises if one does not fit each count of the ranges."""
    bodies = [definition.body for definition in tree.definitions_used(formulas)]
    used = list(nodes([*formulas, *bodies, *specification.initially]))
    _require_fit(used, _open_groups(specification, request), request)
    return used


def _open_groups(specification: Specification, request: Request) -> dict[str, str]:
    groups = {}
    for name in specification.components:
        leader = name
        while leader in specification.ties and leader not in request.instances:
            leader = specification.ties[leader]
        if leader in request.open:
            groups[name] = leader
    return groups


def _require_fit(used: list[tree.Formula], groups: dict[str, str], request: Request) -> None:
    expressions = [own for node in used for own in tree.expressions(node)]
    for node in [*used, *ex.walk(*expressions, constants=False)]:
        if (
            isinstance(node, tree.Port | tree.State | ex.Read)
            and not node.owner
            and node.type in groups
        ):
            raise UsageError(
                f"the bare '{node.name}' needs one {node.type}, but the range is open",
                node.span.place,
                f"write {node.type}[1].{node.name}, or {node.name}(x) under a quantifier",
            )
    roots = [tree.innermost(reference) for node in used for reference in references(node)]
    numbered = [root for root in roots if isinstance(root, tree.Instance) and root.type in groups]
    for root in sorted(numbered, key=lambda root: -root.index):
        if root.index > (least := request.open[leader := groups[root.type]]):
            raise UsageError(
                f"the open range starts too low: with {leader} = {least} "
                f"there is no {root.type}[{root.index}]",
                root.span.place,
                f"write {leader}={root.index}..",
            )
