"""Whether a formula fits the instance counts, the semiring and the size limit.

This is decided from the tree, before any work, so that an error depends neither on the engine nor
on what a simplification happens to drop.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

from foeil_smt.budget import Budget
from foeil_smt.errors import ModelError, Place
from foeil_smt.logic.semirings import BOOLEAN, Semiring, element
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import too_large
from foeil_smt.numerals import Number, format_number
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Definitions = Mapping[str, tree.Definition]


class FreeVariables:
    """The free variables of each node, with their types."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Formula, dict[str, str]]] = {}

    def of(self, node: Formula) -> dict[str, str]:
        if id(node) not in self._known:
            free: dict[str, str] = {}
            for reference in map(tree.innermost, tree.references(node)):
                if isinstance(reference, tree.Variable):
                    free[reference.name] = reference.type
            for child in tree.children(node):
                free |= self.of(child)
            if isinstance(node, tree.Quantifier):
                for variable in node.variables:
                    free.pop(variable.name, None)
            self._known[id(node)] = node, free
        return self._known[id(node)][1]


def check_instances(
    formulas: Sequence[Formula],
    definitions: Definitions,
    system: System,
    max_size: int,
    budget: Budget,
) -> None:
    """Check every index, and estimate the ground size: how often grounding will visit a node."""
    free = FreeVariables()
    calls: Counter[str] = Counter()
    size = 0

    def visit(node: Formula, visits: int) -> None:
        nonlocal size
        budget.tick()
        _check_indices(node, system)
        size += visits * (node.exponent if isinstance(node, tree.Power) else 1)
        if size > max_size:
            raise too_large(max_size, f"the formula at {node.span.place} has too many copies")
        # Grounding is cached on the free variables.
        visits = min(visits, prod(system.counts[name] for name in free.of(node).values()))
        if isinstance(node, tree.Call):
            calls[node.name] += visits
        elif isinstance(node, tree.Quantifier):
            visits *= prod(system.counts[variable.type] for variable in node.variables)
        for child in tree.children(node):
            visit(child, visits)

    for formula in formulas:
        visit(formula, 1)
    for name in reversed(list(definitions)):
        if calls[name]:
            visit(definitions[name].body, calls[name])


def _check_indices(node: Formula, system: System) -> None:
    if isinstance(node, tree.Port) and node.owner is None and system.counts[node.type] > 1:
        raise ModelError(
            f"the bare port '{node.name}' is ambiguous: "
            f"{node.type} has {system.counts[node.type]} instances",
            node.span.place,
            f"write {node.type}[1].{node.name}, or {node.name}(x) under a quantifier",
        )
    for reference in map(tree.innermost, tree.references(node)):
        count = system.counts[reference.type]
        if isinstance(reference, tree.Instance) and reference.index > count:
            raise ModelError(
                f"there is no {reference.type}[{reference.index}]: "
                f"{reference.type} has {count} instance{'s' * (count > 1)}",
                reference.span.place,
                f"-r {reference.type}={reference.index} would fit",
            )


def check_weights(
    formulas: Sequence[Formula], definitions: Definitions, system: System, semiring: Semiring[Any]
) -> None:
    """Check the weights that the formulas read: those outside `[]`, negations and premises."""
    stack = [] if semiring is BOOLEAN else list(formulas)[::-1]
    entered: set[str] = set()
    while stack:
        match node := stack.pop():
            case tree.Constant():
                _check_weight(semiring, node.value, "", node.span)
            case tree.Exact():
                for port in node.ports:
                    key = port.type, port.name
                    span = None if key in system.overridden else system.declarations[key].span
                    _check_weight(semiring, system.weights[key], ".".join(key), span)
            case tree.Call() if node.name not in entered:
                entered.add(node.name)
                stack.append(definitions[node.name].body)
            case tree.Implication():
                stack.append(node.conclusion)
            case tree.Unary(operator="+") | tree.Power() | tree.Chain() | tree.Quantifier():
                stack.extend(reversed(tree.children(node)))


def _check_weight(semiring: Semiring[Any], weight: Any, port: str, span: tree.Span | None) -> None:
    try:
        element(semiring, weight)
    except ValueError as error:
        shown = format_number(weight) if isinstance(weight, Number) else repr(weight)
        place: Place | None = span.place if span else None
        raise ModelError(
            f"the weight {shown}{f' of {port}' if port else ''} "
            f"is outside the semiring {semiring.name}: {error}",
            place,
            "choose another --semiring" + (f", or set --weight {port}=VALUE" if port else ""),
        ) from None
