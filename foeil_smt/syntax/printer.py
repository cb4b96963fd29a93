"""Trees to text that parses back to the same trees."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.support.numerals import format_number
from foeil_smt.support.stack import deep_recursion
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
    if check.kind in ("implies", "equals"):
        parts = [sides[0], check.kind, sides[1]]
    else:
        parts = [check.kind, " except ".join(sides)]
    if check.threshold is not None:
        parts.append(f"{check.relation} {format_number(check.threshold)}")
    if check.semiring:
        parts.append(f"over {check.semiring.name}")
    return " ".join(parts)


def print_component(component: tree.Component) -> str:
    return f"component {component.name} {{ {', '.join(map(_declaration, component.ports))} }}"


def _declaration(port: tree.PortDeclaration) -> str:
    weight = "" if port.weight is None else f" = {format_number(port.weight)}"
    moves = " | ".join(f"{move.source} -> {move.target}" for move in port.transitions)
    return port.name + weight + (f": {moves}" if moves else "")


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
            return _applied(node.name, node.arguments), _ATOM
        case tree.Operator():
            return _applied(node.name, node.operands), _ATOM
        case tree.Port(owner=tree.Instance() as owner) | tree.State(owner=tree.Instance() as owner):
            return f"{print_reference(owner)}.{node.name}", _ATOM
        case tree.Port() | tree.State():
            return node.name + (f"({print_reference(node.owner)})" if node.owner else ""), _ATOM
        case tree.Exact():
            return f"#({', '.join([_within(port, _LOOSEST) for port in node.ports])})", _ATOM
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
            guard = f" where {_within(node.guard, _LOOSEST)}" if node.guard else ""
            body = _within(node.body, _LOOSEST)
            return f"{node.kind} {_variables(node.variables)}{guard}. {body}", _LOOSEST


def _repeated(body: Formula) -> str:
    """`not F+` would read as the negation of `F+`."""
    negated = isinstance(body, tree.Unary) and body.operator == "not"
    return _within(body, _ATOM if negated else _POSTFIX)


def _applied(name: str, arguments: Sequence[Reference | Formula]) -> str:
    texts = [
        print_reference(a) if isinstance(a, Reference) else _within(a, _LOOSEST) for a in arguments
    ]
    return name + (f"({', '.join(texts)})" if texts else "")


def _variables(variables: tuple[tree.Variable, ...]) -> str:
    return ", ".join(f"{v.name}: {v.type}" if v.type else v.name for v in variables)


def print_reference(node: Reference) -> str:
    match node:
        case tree.Next():
            return f"{'next' if node.step > 0 else 'prev'}({print_reference(node.of)})"
        case tree.Counterpart():
            return f"{node.type}[{print_reference(node.of)}]"
        case tree.Instance():
            return f"{node.type}[{node.index}]"
    return node.name
