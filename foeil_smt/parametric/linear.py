"""Linear integer arithmetic over named counters, and its form in SMT-LIB."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

Valuation = Mapping[str, int]
SExpression = str | tuple["SExpression", ...]
"""A symbol or number, or an operator followed by its operands."""


@dataclass(frozen=True, slots=True)
class Linear:
    """A constant plus multiples of variables. The terms are sorted, and none is zero."""

    terms: tuple[tuple[str, int], ...] = ()
    constant: int = 0

    def __add__(self, other: Linear | int) -> Linear:
        if isinstance(other, int):
            return Linear(self.terms, self.constant + other)
        return total((self, other))

    def __sub__(self, other: Linear | int) -> Linear:
        return self + other * -1

    def __mul__(self, factor: int) -> Linear:
        terms = tuple([(name, factor * own) for name, own in self.terms if factor])
        return Linear(terms, factor * self.constant)

    def value(self, values: Valuation) -> int:
        found = self.constant
        for name, factor in self.terms:
            found += factor * values[name]
        return found

    def substituted(self, values: Mapping[str, Linear]) -> Linear:
        parts = [values.get(name, variable(name)) * factor for name, factor in self.terms]
        return total(parts) + self.constant


def variable(name: str) -> Linear:
    return Linear(((name, 1),))


def total(parts: Iterable[Linear]) -> Linear:
    factors: dict[str, int] = {}
    constant = 0
    for part in parts:
        constant += part.constant
        for name, factor in part.terms:
            factors[name] = factors.get(name, 0) + factor
    return Linear(tuple(sorted([term for term in factors.items() if term[1]])), constant)


class Sign(NamedTuple):
    """That `form` is `>=` or `=` to zero."""

    relation: str
    form: Linear


class Connective(NamedTuple):
    """`and`, `or` or `not`."""

    operator: str
    parts: tuple[Constraint, ...]


Constraint = bool | Sign | Connective
"""One that needs no variable is a plain truth value."""


def not_negative(form: Linear) -> Constraint:
    return Sign(">=", form) if form.terms else form.constant >= 0


def is_zero(form: Linear) -> Constraint:
    return Sign("=", form) if form.terms else form.constant == 0


def all_of(parts: Iterable[Constraint]) -> Constraint:
    return _joined("and", parts, decisive=False)


def any_of(parts: Iterable[Constraint]) -> Constraint:
    return _joined("or", parts, decisive=True)


def _joined(operator: str, parts: Iterable[Constraint], *, decisive: bool) -> Constraint:
    """Stops reading the parts at one that decides."""
    kept: dict[Constraint, None] = {}
    for part in parts:
        if part is decisive:
            return decisive
        if not isinstance(part, bool):
            kept[part] = None
    return Connective(operator, tuple(kept)) if len(kept) > 1 else next(iter(kept), not decisive)


def negated(constraint: Constraint) -> Constraint:
    return not constraint if isinstance(constraint, bool) else Connective("not", (constraint,))


def satisfied(constraint: Constraint, values: Valuation) -> bool:
    if isinstance(constraint, Sign):
        value = constraint.form.value(values)
        return value >= 0 if constraint.relation == ">=" else value == 0
    if isinstance(constraint, bool):
        return constraint
    operator, parts = constraint
    if operator == "not":
        return not satisfied(parts[0], values)
    decisive = operator == "or"
    for part in parts:
        if satisfied(part, values) == decisive:
            return decisive
    return not decisive


def substituted(constraint: Constraint, values: Mapping[str, Linear]) -> Constraint:
    if isinstance(constraint, bool) or not values:
        return constraint
    if isinstance(constraint, Sign):
        form = constraint.form.substituted(values)
        return not_negative(form) if constraint.relation == ">=" else is_zero(form)
    parts = [substituted(part, values) for part in constraint.parts]
    if constraint.operator == "not":
        return negated(parts[0])
    return all_of(parts) if constraint.operator == "and" else any_of(parts)


def s_expression(item: Constraint | Linear) -> SExpression:
    """In a comparison, the negative terms move to the right, as a reader would put them."""
    match item:
        case bool():
            return "true" if item else "false"
        case Connective():
            return (item.operator, *[s_expression(part) for part in item.parts])
        case Sign():
            left, right = _positive_part(item.form), _positive_part(item.form * -1)
            if item.relation == "=" and not left.terms:
                left, right = right, left
            return (item.relation, s_expression(left), s_expression(right))
    added, taken = _positive_part(item), _positive_part(item * -1)
    if taken != Linear():
        return ("-", s_expression(added), s_expression(taken))
    parts: list[SExpression] = [n if k == 1 else ("*", str(k), n) for n, k in item.terms]
    if item.constant or not parts:
        parts.append(str(item.constant))
    return ("+", *parts) if len(parts) > 1 else parts[0]


def _positive_part(form: Linear) -> Linear:
    return Linear(tuple([term for term in form.terms if term[1] > 0]), max(form.constant, 0))


def smt_lib(item: Constraint | Linear | SExpression) -> str:
    """A counter's name begins with `#`, and so needs quoting."""
    if isinstance(item, bool | Sign | Connective | Linear):
        return smt_lib(s_expression(item))
    if isinstance(item, str):
        return f"|{item}|" if item.startswith("#") else item
    return f"({' '.join([smt_lib(part) for part in item])})"
