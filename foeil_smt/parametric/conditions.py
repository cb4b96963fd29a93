"""Conditions on data, as constraints on the counters: the guards of a threshold automaton.

A `count`, `sum` or `size` of an open type is linear in the counters (Konnov, Veith and Widder,
2017). Any part without one has a plain value.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, Protocol, Self

from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.linear import (
    Constraint,
    Linear,
    all_of,
    any_of,
    negated,
    not_negative,
)
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax.expression_tree import Expression
from foeil_smt.syntax.interpreter import Environment, Undefined

_ONE = Linear(constant=1)


class Population(Protocol):
    """Instances, of which some have indices and the others are only counted."""

    @property
    def family(self) -> Family: ...

    def value(self, node: Expression, bound: Environment) -> Number:
        """Of an expression that is about no more than the instances that have indices."""

    def classes(self, variable: ex.Variable) -> Iterator[tuple[Self, int, Linear]]:
        """Each value that the variable could have, and how many are like that."""


class _Quantity(NamedTuple):
    """`form / divisor`, perhaps rounded down. The divisor is positive."""

    form: Linear
    divisor: int = 1
    rounded: bool = False


def satisfies(among: Population, node: Expression, bound: Environment) -> Constraint:
    """When a whole condition holds. One that has no value does not."""
    try:
        return _truth(among, node, bound)
    except Undefined:
        return False


def _truth(among: Population, node: Expression, bound: Environment) -> Constraint:
    if not among.family.is_about_all(node):
        return bool(among.value(node, bound))
    match node:
        case ex.Aggregate(kind="exists" | "forall"):
            some = node.kind == "exists"
            found = any_of(
                all_of([needs, holds if some else negated(holds)])
                for drawn, inner, needs, _ in _range(among, node, bound)
                for holds in [_truth(drawn, node.body, inner)]
            )
            return found if some else negated(found)
        case ex.Operation(operator="!" | "&" | "|" | "->"):
            *first, last = [_truth(among, operand, bound) for operand in node.operands]
            if node.operator in ("&", "|"):
                return (all_of if node.operator == "&" else any_of)([*first, last])
            return any_of([*map(negated, first), last]) if first else negated(last)
        case ex.Operation(operator="=" | "!=" | "<" | "<=" | ">" | ">="):
            left, right = [_quantity(among, operand, bound) for operand in node.operands]
            at_least = _not_negative(_sum(node, left, _negative(right)))
            at_most = _not_negative(_sum(node, right, _negative(left)))
            return {
                ">=": at_least,
                "<=": at_most,
                "<": negated(at_least),
                ">": negated(at_most),
                "=": all_of([at_least, at_most]),
                "!=": negated(all_of([at_least, at_most])),
            }[node.operator]
    raise _not_linear(node)


def _range(
    among: Population, node: ex.Aggregate, bound: Environment, position: int = 0
) -> Iterator[tuple[Population, Environment, Constraint, list[Linear]]]:
    """Each kind of tuple, when there is one that passes the guard, and the sizes of its classes."""
    if position == len(node.variables):
        if passes := _truth(among, node.guard, bound) if node.guard else True:
            yield among, bound, passes, []
        return
    variable = node.variables[position]
    for drawn, value, size in among.classes(variable):
        inner = {**bound, variable.name: value}
        for last, values, needs, sizes in _range(drawn, node, inner, position + 1):
            yield last, values, all_of([not_negative(size - 1), needs]), [size, *sizes]


def _quantity(among: Population, node: Expression, bound: Environment) -> _Quantity:
    if not among.family.is_about_all(node):
        value = Fraction(among.value(node, bound))
        return _Quantity(Linear(constant=value.numerator), value.denominator)
    match node:
        case ex.Size():
            sizes = [size for _, _, size in among.classes(ex.Variable("", node.type))]
            return _sum(node, *map(_Quantity, sizes))
        case ex.Aggregate(kind="count" | "sum") if not any(
            among.family.is_about_all(part) for part in ex.parts(node)
        ):
            return _sum(
                node,
                *[
                    _product(node, _quantity(drawn, node.body, inner), *map(_Quantity, sizes))
                    for drawn, inner, _, sizes in _range(among, node, bound)
                ],
            )
        case ex.Operation(operator="+" | "neg" | "*" | "/" | "div"):
            first, *others = [_quantity(among, operand, bound) for operand in node.operands]
            if node.operator == "+":
                return _sum(node, first, *others)
            if node.operator == "*":
                return _product(node, first, *others)
            if node.operator == "neg":
                return _negative(first)
            ((form, divisor, rounded),) = others
            if form.constant > 0 and not (form.terms or rounded or first.rounded):
                quotient = _product(node, first, _Quantity(Linear(constant=divisor), form.constant))
                return quotient._replace(rounded=node.operator == "div")
    raise _not_linear(node)


def _sum(node: Expression, *parts: _Quantity) -> _Quantity:
    """Only whole numbers can be moved inside a rounding."""
    total = _Quantity(Linear())
    for part in parts:
        if any(a.rounded and b.divisor > 1 for a, b in ((total, part), (part, total))):
            raise _not_linear(node)
        form = total.form * part.divisor + part.form * total.divisor
        total = _Quantity(form, total.divisor * part.divisor, total.rounded or part.rounded)
    return total


def _product(node: Expression, *factors: _Quantity) -> _Quantity:
    total = _Quantity(_ONE)
    for factor in factors:
        if factor.rounded or (total.form.terms and factor.form.terms):
            raise _not_linear(node)
        number, other = sorted((total.form, factor.form), key=lambda form: bool(form.terms))
        total = _Quantity(other * number.constant, total.divisor * factor.divisor)
    return total


def _negative(part: _Quantity) -> _Quantity:
    return part._replace(form=part.form * -1 + (part.divisor - 1 if part.rounded else 0))


def _not_negative(part: _Quantity) -> Constraint:
    return not_negative(part.form)


def _not_linear(node: Expression) -> Unproved:
    return Unproved.by(node, "is not linear in the numbers of instances")
