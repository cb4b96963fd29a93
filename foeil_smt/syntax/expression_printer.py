"""Expressions and types to text that parses back to the same trees."""

from __future__ import annotations

from collections.abc import Iterable

from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax.expression_tree import Expression

_LOOSEST, _NEGATION, _COMPARISON, _SUM, _PRODUCT, _MINUS, _ATOM = 0, 4, 5, 6, 7, 8, 9
_BINDING = {"->": 1, "|": 2, "&": 3} | dict.fromkeys(ex.RELATIONS, _COMPARISON)


def print_expression(node: Expression) -> str:
    if isinstance(node, ex.Variable):
        return node.name
    with deep_recursion():
        return _within(node, _LOOSEST)


def print_domain(domain: ex.Domain) -> str:
    match domain:
        case ex.Range():
            return f"{_within(domain.low, _SUM)}..{_within(domain.high, _SUM)}"
        case ex.Enumeration():
            return f"{{{', '.join(domain.names)}}}"
        case ex.Instances():
            return domain.type + "?" * domain.optional
        case ex.NamedDomain():
            return domain.name
    return "bool"


def print_variables(variables: Iterable[ex.Variable]) -> str:
    types = [(v.name, print_domain(v.domain) if v.domain else v.type) for v in variables]
    return ", ".join([f"{name}: {own}" if own else name for name, own in types])


def _within(node: Expression, binding: int) -> str:
    if isinstance(node, ex.Operation):
        text, own = _operation(node)
    else:
        is_open = isinstance(node, ex.Aggregate) and node.kind in ("forall", "exists")
        text, own = _operand(node), _LOOSEST if is_open else _ATOM
    return text if own >= binding else f"({text})"


def _operation(node: ex.Operation) -> tuple[str, int]:
    operator, first, last = node.operator, node.operands[0], node.operands[-1]
    match operator:
        case "if":
            condition, chosen, other = [_within(part, _LOOSEST) for part in node.operands]
            return f"if {condition} then {chosen} else {other}", _LOOSEST
        case "!":
            # `!a = b` would parse the same, but few would read it so.
            return "!" + _within(first, _SUM), _NEGATION
        case "neg":
            return "-" + _within(first, _MINUS), _MINUS
        case "+":
            return _within(first, _PRODUCT) + "".join(
                [_summand(e) for e in node.operands[1:]]
            ), _SUM
        case "*" | "/" | "%":
            return f"{_within(first, _PRODUCT)} {operator} {_within(last, _MINUS)}", _PRODUCT
        case "next" | "prev":
            return _applied(operator, [first]), _ATOM
    if operator not in _BINDING:
        return _applied(operator, node.operands), _ATOM
    binding = _BINDING[operator]
    return f" {operator} ".join([_within(part, binding + 1) for part in node.operands]), binding


def _summand(node: Expression) -> str:
    if isinstance(node, ex.Operation) and node.operator == "neg":
        return f" - {_within(node.operands[0], _PRODUCT)}"
    return f" + {_within(node, _PRODUCT)}"


def _operand(node: Expression) -> str:
    match node:
        case ex.Variable() | ex.ConstantUse():
            return node.name
        case ex.Literal():
            return node.text
        case ex.Instance():
            return f"{node.type}[{node.index}]"
        case ex.Counterpart() | ex.Indexed():
            return f"{node.type}[{_listed(ex.parts(node))}]"
        case ex.Next():
            return _applied("next" if node.step > 0 else "prev", [node.of])
        case ex.Size():
            return f"size({node.type})"
        case ex.Read(owner=ex.Instance() as owner):
            return f"{_operand(owner)}.{node.name}"
        case ex.Read(owner=ex.Variable(name="self") as owner) if not owner.span.text:
            return node.name
        case ex.Read() | ex.Application():
            return _applied(node.name, ex.parts(node))
        case ex.Table():
            return f"[{_listed(node.rows)}]"
        case ex.Lookup():
            return f"{_operand(node.table)}[{_listed([node.index])}]"
        case ex.Aggregate():
            guard = f" where {_within(node.guard, _LOOSEST)}" if node.guard else ""
            text = f"{print_variables(node.variables)}{guard}. {_within(node.body, _LOOSEST)}"
            return (
                f"{node.kind}({text})" if node.kind in ("count", "sum") else f"{node.kind} {text}"
            )
    return node.span.text


def _applied(name: str, arguments: Iterable[Expression]) -> str:
    return f"{name}({text})" if (text := _listed(arguments)) else name


def _listed(nodes: Iterable[Expression]) -> str:
    return ", ".join([_within(node, _LOOSEST) for node in nodes])
