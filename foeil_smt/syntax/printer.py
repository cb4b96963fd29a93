"""Trees to text that parses back to the same trees."""

from __future__ import annotations

from foeil_smt.limits import deep_recursion
from foeil_smt.numerals import format_number
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula, Reference

_LOOSEST, _POSTFIX, _PREFIX, _ATOM = 0, 5, 6, 7
_CHAIN_BINDING = {"|": 1, "&": 2, "*": 3, "|||": 4}


def print_formula(formula: Formula) -> str:
    with deep_recursion():
        return _within(formula, _LOOSEST)


def print_check(check: tree.Check) -> str:
    """The claim of a check, without its ranges."""
    sides = [print_formula(formula) for formula in check.formulas]
    parts = [sides[0], check.kind, sides[1]] if len(sides) == 2 else [check.kind, sides[0]]
    if check.threshold is not None:
        parts.append(f"{check.relation} {format_number(check.threshold)}")
    if check.semiring:
        parts.append(f"over {check.semiring.name}")
    return " ".join(parts)


def print_component(component: tree.Component) -> str:
    ports = ", ".join(
        port.name if port.weight is None else f"{port.name} = {format_number(port.weight)}"
        for port in component.ports
    )
    return f"component {component.name} {{ {ports} }}"


def print_definition(definition: tree.Definition) -> str:
    keyword = "sentence" if definition.is_sentence else "let"
    parameters = f"({_variables(definition.parameters)})" if definition.parameters else ""
    return f"{keyword} {definition.name}{parameters} = {print_formula(definition.body)}"


def _within(formula: Formula, binding: int) -> str:
    text, own = _text_and_binding(formula)
    return text if own >= binding else f"({text})"


def _text_and_binding(node: Formula) -> tuple[str, int]:
    match node:
        case tree.Call():
            arguments = ", ".join([_reference(argument) for argument in node.arguments])
            return node.name + (f"({arguments})" if arguments else ""), _ATOM
        case tree.Port(owner=tree.Instance() as owner):
            return f"{_reference(owner)}.{node.name}", _ATOM
        case tree.Port():
            return node.name + (f"({_reference(node.owner)})" if node.owner else ""), _ATOM
        case tree.Exact():
            return f"#({', '.join([_within(port, _ATOM) for port in node.ports])})", _ATOM
        case tree.Keyword():
            return node.word, _ATOM
        case tree.Constant():
            return format_number(node.value), _ATOM
        case tree.Comparison():
            return f"{_reference(node.left)} {node.operator} {_reference(node.right)}", _ATOM
        case tree.Unary(operator="[]"):
            return f"[{_within(node.body, _LOOSEST)}]", _ATOM
        case tree.Unary(operator="+"):
            return f"{_within(node.body, _POSTFIX)}+", _POSTFIX
        case tree.Unary():
            return ("not " if node.operator == "not" else "!") + _within(
                node.body, _PREFIX
            ), _PREFIX
        case tree.Power():
            return f"{_within(node.body, _POSTFIX)}^{node.exponent}", _POSTFIX
        case tree.Chain():
            binding = _CHAIN_BINDING[node.operator]
            operands = [_within(operand, binding + 1) for operand in node.operands]
            return f" {node.operator} ".join(operands), binding
        case tree.Implication():
            parts = []
            last: Formula = node
            while isinstance(last, tree.Implication):
                parts.append(_within(last.premise, _LOOSEST + 1))
                last = last.conclusion
            return " -> ".join([*parts, _within(last, _LOOSEST)]), _LOOSEST
        case tree.Quantifier():
            guard = f" where {_within(node.guard, _LOOSEST)}" if node.guard else ""
            body = _within(node.body, _LOOSEST)
            return f"{node.kind} {_variables(node.variables)}{guard}. {body}", _LOOSEST


def _variables(variables: tuple[tree.Variable, ...]) -> str:
    return ", ".join(f"{variable.name}: {variable.type}" for variable in variables)


def _reference(node: Reference) -> str:
    if isinstance(node, tree.Next):
        return f"next({_reference(node.of)})"
    return node.name if isinstance(node, tree.Variable) else f"{node.type}[{node.index}]"
