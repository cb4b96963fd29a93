"""Whether a formula fits the instance counts, the semiring and the size limit.

This is decided from the tree, before any work, so that an error depends neither on the engine nor
on what a simplification happens to drop.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from math import prod
from typing import Any

from foeil_smt.logic import pairing
from foeil_smt.logic.semirings import BOOLEAN, MAX_PLUS, MIN_PLUS, Semiring, element
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import too_large
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError, Place
from foeil_smt.support.numerals import Number, format_number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_FIXED_PARTS = (ex.Instance, ex.Counterpart, ex.Indexed, ex.Aggregate)
"""These choose instances or values without reading a state, and it is an error if they fail."""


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
    _check_effects(system, budget)

    def choices(variables: Iterable[tree.Variable]) -> int:
        return prod([_size_of(variable, system, free) for variable in variables])

    def visit_expression(node: ex.Expression, visits: int) -> None:
        nonlocal size
        budget.tick()
        size += visits
        if size > max_size:
            raise too_large(max_size, f"the expression at {node.span.place} has too many copies")
        visits *= choices(node.variables) if isinstance(node, ex.Aggregate) else 1
        for part in ex.parts(node):
            visit_expression(part, visits)

    def visit(node: Formula, visits: int) -> None:
        nonlocal size
        budget.tick()
        system.require_instances(node)
        size += visits * ((node.most or node.exponent) if isinstance(node, tree.Power) else 1)
        if size > max_size:
            raise too_large(max_size, f"the formula at {node.span.place} has too many copies")
        # Grounding is cached on the free variables.
        visits = min(visits, choices(free.variables(node).values()))
        for expression in tree.expressions(node):
            visit_expression(expression, visits)
        if isinstance(node, tree.Port) and node.family:
            size += visits * _ports_named(node, system)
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
                    visit(part.formula, choices(free.variables(part.formula).values()))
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
            visits *= choices(node.variables)
        for child in tree.children(node):
            visit(child, visits)

    for formula in formulas:
        visit(formula, 1)
    for definition in reversed(tree.definitions_used(formulas)):
        visit(definition.body, calls[id(definition)])


def _size_of(variable: tree.Variable, system: System, free: tree.FreeVariables) -> int:
    """How many values a variable has. Where that depends on others, 1 is a guess."""
    if not variable.domain:
        return system.counts[variable.type]
    if any([free.variables(end) for end in ex.bounds(variable.domain)]):
        return 1
    return system.interpreter.values(variable.domain, {}).size


def _ports_named(node: tree.Port, system: System) -> int:
    """How many ports of a family the node may stand for."""
    sizes = [values.size for values in system.parameters[node.type, node.name]]
    if not node.values:
        return prod(sizes)
    return prod([size for size, e in zip(sizes, node.values, strict=True) if ex.reads_state(e)])


def _check_effects(system: System, budget: Budget) -> None:
    """Grounds each port whose `when` or `do` may be at fault, even if no search would take it."""
    for (type_name, name), port in system.declarations.items():
        expressions = [*filter(None, [port.when]), *[each.value for each in port.assignments]]
        parts = list(ex.walk(*expressions, constants=False))
        has_fixed_parts = any(isinstance(part, _FIXED_PARTS) for part in parts)
        starts_fixed = bool(expressions) and not ex.reads_state(expressions[0])
        if has_fixed_parts or (starts_fixed and any(map(ex.may_be_undefined, parts))):
            for each in budget.each(_all_ports(system, type_name, name)):
                system.states.effect(each)


def _all_ports(system: System, type_name: str, name: str) -> list[int]:
    instances = range(1, system.counts[type_name] + 1)
    return [port for instance in instances for port in system.family(type_name, instance, name)]


def misplaced_fairness(node: tree.Fairness) -> ModelError:
    return ModelError(
        f"'{node.kind}(...)' is an assumption about endless runs, and is no formula about a word",
        node.span.place,
        "it stands after 'fair', as in: check F ensures G fair H",
    )


def check_weights(formulas: Sequence[Formula], system: System, semiring: Semiring[Any]) -> None:
    """Check the weights that the formulas read: those outside `[]`, negations and premises."""
    stack = [] if semiring is BOOLEAN else list(formulas)[::-1]
    entered: set[int] = set()
    checked: set[tuple[str, str]] = set()
    while stack:
        match node := stack.pop():
            case tree.Constant():
                _check_weight(semiring, node.value, "", "", node.span)
            case tree.Exact():
                for port in map(tree.port_of, node.ports):
                    if (key := (port.type, port.name)) not in checked:
                        checked.add(key)
                        _check_port(system, semiring, key)
            case tree.Call() if id(node.definition) not in entered:
                entered.add(id(node.definition))
                stack.append(node.definition.body)
            case tree.Implication():
                stack.append(node.conclusion)
            case tree.Unary(operator="+" | "?") | tree.Power() | tree.Chain() | tree.Quantifier():
                stack.extend(reversed(tree.children(node)))


def check_costs(system: System) -> None:
    """For `average`, which charges every port that is taken."""
    for key, declaration in system.declarations.items():
        ports = _all_ports(system, *key)
        for port in ports[:1] if key in system.weights else ports:
            weight = system.weight(port)
            if weight is not None and not (isinstance(weight, Number) and weight >= 0):
                raise ModelError(
                    f"average needs weights of 0 or more, and {system.name(port)} has {weight}",
                    None if key in system.overridden else declaration.span.place,
                    f"set --weight {'.'.join(key)}=VALUE",
                )


def _check_port(system: System, semiring: Semiring[Any], key: tuple[str, str]) -> None:
    family = ".".join(key)
    span = None if key in system.overridden else system.declarations[key].span
    if key in system.weights:
        _check_weight(semiring, system.weights[key], family, family, span)
    else:
        for port in _all_ports(system, *key):
            _check_weight(semiring, system.weight(port), str(system.name(port)), family, span)


def _check_weight(
    semiring: Semiring[Any], weight: Any, port: str, family: str, span: tree.Span | None
) -> None:
    try:
        element(semiring, weight)
    except ValueError as error:
        shown = format_number(weight) if isinstance(weight, Number) else repr(weight)
        place: Place | None = span.place if span else None
        raise ModelError(
            f"the weight {shown}{f' of {port}' if port else ''} "
            f"is outside the semiring {semiring.name}: {error}",
            place,
            _hint(semiring, weight) + (f", or set --weight {family}=VALUE" if port else ""),
        ) from None


def _hint(semiring: Semiring[Any], weight: Any) -> str:
    if semiring in (MIN_PLUS, MAX_PLUS) and isinstance(weight, Number):
        return "no semiring adds negative weights: make gains positive and ask for --max"
    return "choose another --semiring"
