"""Checks the declaration of a component: its ports, states, variables, guards and assignments."""

from __future__ import annotations

from dataclasses import replace

from foeil_smt.support.errors import ModelError, suggest
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.expression_tree import NUMBER, TRUTH
from foeil_smt.syntax.expressions import Context, ExpressionResolver
from foeil_smt.syntax.names import Declarations, Names
from foeil_smt.syntax.sorts import require_no_state
from foeil_smt.syntax.warnings import check_port


def declare_component(
    component: tree.Component, names: Names, expressions: ExpressionResolver, warnings: list[str]
) -> None:
    """Names come first and then types, so that a port may use a variable declared below it."""
    model, name = names.model, component.name
    claim_members(component, model)
    outside = Context(names, {})
    variables = [
        replace(v, domain=expressions.domain(v.domain, outside)) for v in component.variables
    ]
    parameters = [_parameters(port, expressions, outside) for port in component.ports]
    model.add(component := replace(component, variables=tuple(variables)))
    inside = Context(names, {"self": tree.Variable("self", name)}, name)
    for variable in variables:
        if variable.initial:
            sort = ex.sort_of(variable.domain)
            variable.initial = expressions.static(
                variable.initial, sort, inside, "an initial value"
            )
    ports = []
    for port, own in zip(component.ports, parameters, strict=True):
        context = inside._replace(variables=inside.variables | {p.name: p for p in own})
        ports.append(_port(replace(port, parameters=own), component, expressions, context))
        check_port(ports[-1], component.name, warnings)
    model.add(replace(component, ports=tuple(ports)))


def claim_members(component: tree.Component, model: Declarations) -> None:
    name = component.name
    for what, members in (("port", component.ports), ("variable", component.variables)):
        for member in members:
            if not model.claim(what, member.name, member.span, name):
                message = f"{name} declares the {what} '{member.name}' twice"
                raise ModelError(message, member.span.place)
    for port in component.ports:
        sources = set()
        for move in port.transitions:
            if move.source in sources:
                raise ModelError(
                    f"the port '{port.name}' has two transitions from '{move.source}'",
                    move.span.place,
                    "a port leads from a state to one state: give each outcome a port of its own",
                )
            sources.add(move.source)
            model.claim("state", move.source, move.span, name)
            target = move.span._replace(start=move.span.end - len(move.target))
            model.claim("state", move.target, target, name)


def _parameters(
    port: tree.PortDeclaration, expressions: ExpressionResolver, context: Context
) -> tuple[tree.Variable, ...]:
    parameters, _ = expressions.bind(port.parameters, context)
    for parameter in parameters:
        if parameter.name == "self":
            raise ModelError("a parameter cannot be called 'self'", parameter.span.place)
        if parameter.domain and tree.FreeVariables().variables(_bounds_of(parameter.domain)):
            message = f"the type of '{parameter.name}' depends on another parameter"
            hint = "give it the widest range, and narrow that with 'when'"
            raise ModelError(message, parameter.span.place, hint)
    return parameters


def _bounds_of(domain: ex.Domain) -> ex.Expression:
    return ex.Table(ex.bounds(domain))


def _port(
    port: tree.PortDeclaration,
    component: tree.Component,
    expressions: ExpressionResolver,
    context: Context,
) -> tree.PortDeclaration:
    if port.weight_expression:
        weight = expressions.of_sort(port.weight_expression, NUMBER, context)
        hint = "pass the value as a parameter, as in pay[n: 0..9] = n when n = debt"
        port.weight_expression = require_no_state(weight, "a weight", hint)
    if port.when:
        port.when = expressions.of_sort(port.when, TRUTH, context).expression
    port.assignments = tuple(
        [_assignment(each, component, expressions, context) for each in port.assignments]
    )
    return port


def _assignment(
    assignment: tree.Assignment,
    component: tree.Component,
    expressions: ExpressionResolver,
    context: Context,
) -> tree.Assignment:
    name = assignment.variable
    domains = {variable.name: variable.domain for variable in component.variables}
    if name not in domains:
        hint = suggest(name, domains, f"variables of {component.name}")
        if owners := context.names.model.variable_owners.get(name):
            hint = f"a port assigns only to its own instance: give {owners[0]} a port that does it"
        elif name in component.states:
            hint = "a state is entered by a transition, as in port: from -> to"
        elif not domains:
            hint = f"declare it in the component, as in var {name}: 0..9"
        raise ModelError(f"{component.name} has no variable '{name}'", assignment.span.place, hint)
    value = expressions.of_sort(assignment.value, ex.sort_of(domains[name]), context)
    return replace(assignment, value=value.expression)
