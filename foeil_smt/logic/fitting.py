"""Whether a formula fits the instance counts, the semiring and the size limit.

This is decided from the tree, before any work, so that an error depends neither on the engine nor
on what a simplification happens to drop.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from math import prod
from typing import Any

from foeil_smt.logic import pairing
from foeil_smt.logic.semirings import BOOLEAN, Semiring, element
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import too_large
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError, Place
from foeil_smt.support.numerals import Number, format_number
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula


def check_instances(
    formulas: Sequence[Formula],
    system: System,
    max_size: int,
    budget: Budget,
    *,
    paired: bool,
    boolean: bool,
) -> None:
    """Check every index, and estimate the ground size: how often grounding will visit a node."""
    free = tree.FreeVariables()
    calls: Counter[int] = Counter()
    size = 0

    def visit(node: Formula, visits: int) -> None:
        nonlocal size
        budget.tick()
        system.require_instances(node)
        size += visits * ((node.most or node.exponent) if isinstance(node, tree.Power) else 1)
        if size > max_size:
            raise too_large(max_size, f"the formula at {node.span.place} has too many copies")
        # Grounding is cached on the free variables.
        visits = min(visits, prod(system.counts[name] for name in free.of(node).values()))
        if isinstance(node, tree.Call):
            calls[id(node.definition)] += visits
        elif paired and isinstance(node, tree.Exact) and pairing.is_plain_broadcast(node):
            widest = max(system.counts[tree.port_of(party).type] for party in node.ports)
            size += visits * widest // pairing.PARTIES_A_NODE
            visits = 0
        elif (
            paired and isinstance(node, tree.Quantifier) and (found := pairing.clashes(node, free))
        ):
            for clash in found:
                for part in clash.parts:
                    types = free.of(part.formula).values()
                    visit(part.formula, prod(system.counts[name] for name in types))
            visits = 0
        elif (
            paired
            and boolean
            and isinstance(node, tree.Quantifier)
            and (own := pairing.narrowed(node, free))
        ):
            visit(own, visits)
            return
        elif isinstance(node, tree.Quantifier):
            visits *= prod(system.counts[variable.type] for variable in node.variables)
        for child in tree.children(node):
            visit(child, visits)

    for formula in formulas:
        visit(formula, 1)
    for definition in reversed(tree.definitions_used(formulas)):
        visit(definition.body, calls[id(definition)])


def check_weights(formulas: Sequence[Formula], system: System, semiring: Semiring[Any]) -> None:
    """Check the weights that the formulas read: those outside `[]`, negations and premises."""
    stack = [] if semiring is BOOLEAN else list(formulas)[::-1]
    entered: set[int] = set()
    while stack:
        match node := stack.pop():
            case tree.Constant():
                _check_weight(semiring, node.value, "", node.span)
            case tree.Exact():
                for port in map(tree.port_of, node.ports):
                    key = port.type, port.name
                    span = None if key in system.overridden else system.declarations[key].span
                    _check_weight(semiring, system.weights[key], ".".join(key), span)
            case tree.Call() if id(node.definition) not in entered:
                entered.add(id(node.definition))
                stack.append(node.definition.body)
            case tree.Implication():
                stack.append(node.conclusion)
            case tree.Unary(operator="+" | "?") | tree.Power() | tree.Chain() | tree.Quantifier():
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
