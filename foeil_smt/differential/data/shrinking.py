"""Simpler expressions, and simpler nodes that have them, for the shrinker.

A candidate may be ill-typed or name what is no longer declared. The shrinker drops those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree

N = TypeVar("N", bound=tree.Node)
Values = Mapping[str, ex.Expression]
"""What bound names stand for."""

_PLAINEST = (ex.Literal(0, "0"), ex.Literal(1, "1"), ex.Literal(1, "true"))


def with_simpler_data(node: N) -> Iterator[N]:
    """The node with one of its own expressions or assignments simplified or left out."""
    for own in fields(node):
        value = getattr(node, own.name)
        if own.compare and own.default is None and isinstance(value, ex.Expression):
            yield _with(node, own.name, None)
        if own.compare and not isinstance(value, ex.Reference):
            yield from (_with(node, own.name, simpler) for simpler in _simpler(value))


def _simpler(value: object) -> Iterator[Any]:
    if isinstance(value, tuple):
        for index, item in enumerate(value):
            before, after = value[:index], value[index + 1 :]
            if isinstance(item, tree.Assignment):
                yield before + after
            yield from ((*before, simpler, *after) for simpler in _simpler(item))
    elif isinstance(value, tree.Assignment):
        yield from with_simpler_data(value)
    elif isinstance(value, ex.Expression) and not isinstance(value, ex.Literal | ex.Reference):
        yield from _PLAINEST
        if not isinstance(value, ex.Read):
            yield from ex.parts(value)
            yield from with_simpler_data(value)


def first_value(domain: ex.Domain) -> ex.Expression:
    match domain:
        case ex.NamedDomain():
            return first_value(domain.meaning)
        case ex.Range():
            return domain.low
        case ex.Instances():
            return ex.Instance(domain.type, 1)
        case ex.Enumeration():
            return ex.Literal(0, domain.names[0])
    return ex.Literal(0, "false")


def substituted(expression: ex.Expression, values: Values) -> ex.Expression:
    """The expression with `values` in place of its free names."""
    if isinstance(expression, ex.Variable):
        return values.get(expression.name, expression)
    return with_values(expression, unbound(expression, values))


def with_values(node: N, values: Values) -> N:
    """The node with `values` in place of those names in its own expressions and references."""

    def put(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple([put(item) for item in value])
        return substituted(value, values) if isinstance(value, ex.Expression) else value

    own = [each.name for each in fields(node) if each.compare and each.name != "variables"]
    return replace(node, **{name: put(getattr(node, name)) for name in own})


def unbound(node: tree.Node, values: Values) -> Values:
    """Those of `values` whose names the node does not bind anew."""
    binders = node.variables if isinstance(node, tree.Quantifier | ex.Aggregate) else ()
    bound = {variable.name for variable in binders}
    return {name: value for name, value in values.items() if name not in bound}


def _with(node: N, name: str, value: Any) -> N:
    return replace(node, **{name: value})
