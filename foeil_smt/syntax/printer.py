"""Trees to text that parses back to the same trees."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.support.numerals import format_number
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.expression_printer import print_domain as print_domain
from foeil_smt.syntax.expression_printer import print_expression as print_expression
from foeil_smt.syntax.expression_printer import print_variables
from foeil_smt.syntax.tree import Expression, Formula, Reference

_LOOSEST, _POSTFIX, _PREFIX, _ATOM = 0, 5, 6, 7
_CHAIN_BINDING = {"|": 1, "&": 2, "*": 3, "|||": 4}


def print_formula(formula: Formula) -> str:
    with deep_recursion():
        return _within(formula, _LOOSEST)


def print_check(check: tree.Check) -> str:
    """The claim of a check, without its ranges."""
    sides = [print_formula(formula) for formula in check.formulas]
    if check.kind in ("implies", "equals", "ensures", "recovers"):
        parts = [sides[0], check.kind, " fair ".join(sides[1:])]
    else:
        parts = [check.kind, (" per " if check.relation else " except ").join(sides)]
    if check.threshold is not None:
        parts.append(f"{check.relation} {format_number(check.threshold)}")
    if check.semiring:
        parts.append(f"over {check.semiring.name}")
    return " ".join(parts)


def print_component(component: tree.Component) -> str:
    members = [*map(_variable, component.variables), *map(_declaration, component.ports)]
    return f"component {component.name} {{ {', '.join(members)} }}"


def print_constant(constant: ex.ConstantDeclaration) -> str:
    return f"const {constant.name} = {print_expression(constant.value)}"


def print_type(declaration: ex.NamedDomain) -> str:
    return f"type {declaration.name} = {print_domain(declaration.meaning)}"


def _variable(variable: tree.VariableDeclaration) -> str:
    initial = f" = {print_expression(variable.initial)}" if variable.initial else ""
    return f"var {variable.name}: {print_domain(variable.domain)}{initial}"


def _declaration(port: tree.PortDeclaration) -> str:
    text = port.name + (f"[{print_variables(port.parameters)}]" if port.parameters else "")
    if port.weight is not None:
        text += f" = {format_number(port.weight)}"
    if port.weight_expression:
        text += f" = {print_expression(port.weight_expression)}"
    if port.transitions:
        text += ": " + " | ".join(f"{move.source} -> {move.target}" for move in port.transitions)
    if port.when:
        text += f" when {print_expression(port.when)}"
    assignments = [f"{a.variable} := {print_expression(a.value)}" for a in port.assignments]
    return text + (f" do {'; '.join(assignments)}" if assignments else "")


def print_definition(definition: tree.Definition) -> str:
    keyword = "sentence" if definition.is_sentence else "let"
    parameters = f"({print_variables(definition.parameters)})" if definition.parameters else ""
    return f"{keyword} {definition.name}{parameters} = {print_formula(definition.body)}"


def _within(formula: Formula, binding: int) -> str:
    text, own = _text_and_binding(formula)
    return text if own >= binding else f"({text})"


def _text_and_binding(node: Formula) -> tuple[str, int]:
    match node:
        case tree.Call():
            return _applied(node.name, node.arguments), _ATOM
        case tree.Operator():
            return _applied(node.name, node.operands), _ATOM
        case tree.Port() | tree.State():
            values = ", ".join(map(print_expression, tree.expressions(node)))
            name = f"{node.name}[{values}]" if values else node.name
            if isinstance(node.owner, tree.Instance):
                return f"{print_reference(node.owner)}.{name}", _ATOM
            return _applied(name, tree.references(node)), _ATOM
        case tree.Exact():
            when = f" when {print_expression(node.when)}" if node.when else ""
            return f"#({', '.join([_within(port, _LOOSEST) for port in node.ports])}{when})", _ATOM
        case tree.Condition():
            text = print_expression(node.expression)
            return (f"{{{text}}}" if node.spelling == "braces" else text), _ATOM
        case tree.Acts():
            return _applied("acts", [node.owner]), _ATOM
        case tree.Fairness():
            return _applied(node.kind, [node.body]), _ATOM
        case tree.Keyword():
            return node.word, _ATOM
        case tree.Constant():
            return format_number(node.value), _ATOM
        case tree.Comparison():
            return (
                f"{print_reference(node.left)} {node.operator} {print_reference(node.right)}",
                _ATOM,
            )
        case tree.Unary(operator="[]"):
            return f"[{_within(node.body, _LOOSEST)}]", _ATOM
        case tree.Unary(operator="+" | "?"):
            return _repeated(node.body) + node.operator, _POSTFIX
        case tree.Unary():
            return ("not " if node.operator == "not" else "!") + _within(
                node.body, _PREFIX
            ), _PREFIX
        case tree.Power():
            most = f"..{node.most}" if node.most else ""
            return f"{_repeated(node.body)}^{node.exponent}{most}", _POSTFIX
        case tree.Chain():
            binding = _CHAIN_BINDING[node.operator]
            # Few readers know which of `*` and `|||` binds tighter, so brackets say it.
            tighter = _POSTFIX if node.operator == "*" else binding + 1
            operands = [_within(operand, tighter) for operand in node.operands]
            return f" {node.operator} ".join(operands), binding
        case tree.Implication():
            parts = []
            last: Formula = node
            while isinstance(last, tree.Implication):
                parts.append(_within(last.premise, _LOOSEST + 1))
                last = last.conclusion
            return " -> ".join([*parts, _within(last, _LOOSEST)]), _LOOSEST
        case tree.Quantifier():
            guard = f" where {_guard(node.guard)}" if node.guard else ""
            body = _within(node.body, _LOOSEST)
            return f"{node.kind} {print_variables(node.variables)}{guard}. {body}", _LOOSEST


def _guard(guard: Formula) -> str:
    if isinstance(guard, tree.Condition):
        return print_expression(guard.expression)
    return _within(guard, _LOOSEST)


def _repeated(body: Formula) -> str:
    """`not F+` would read as the negation of `F+`."""
    negated = isinstance(body, tree.Unary) and body.operator == "not"
    return _within(body, _ATOM if negated else _POSTFIX)


def _applied(name: str, arguments: Sequence[Expression | Formula]) -> str:
    texts = [
        print_expression(a) if isinstance(a, Expression) else _within(a, _LOOSEST)
        for a in arguments
    ]
    return name + (f"({', '.join(texts)})" if texts else "")


def print_reference(node: Reference) -> str:
    return print_expression(node)
