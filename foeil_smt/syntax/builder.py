"""One method for each rule of the grammar, called by the parser as it reduces."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from lark import Token, Transformer

from foeil_smt.errors import LimitError, ModelError
from foeil_smt.limits import MAX_INSTANCES
from foeil_smt.numerals import Number, parse_number
from foeil_smt.syntax import tree
from foeil_smt.syntax.tokens import Lexeme
from foeil_smt.syntax.tree import Formula, Span

T = TypeVar("T")
Parts = list[Any]


def _lexeme(token: Token) -> Lexeme:
    lexeme: Lexeme = token.value
    return lexeme


def _span(parts: Parts) -> Span:
    first, last = (_lexeme(p) if isinstance(p, Token) else p for p in (parts[0], parts[-1]))
    span: Span = first.span.to(last.span)
    return span


def _only(kind: type[T], parts: Parts) -> tuple[T, ...]:
    return tuple(part for part in parts if isinstance(part, kind))


def _number(token: Token) -> Number:
    try:
        return parse_number(token)
    except ValueError as error:
        raise ModelError(str(error), _lexeme(token).span.place) from None


def _positive(token: Token, what: str, hint: str | None = None) -> int:
    number = _number(token)
    place = _lexeme(token).span
    if not isinstance(number, int) or number < 1:
        raise ModelError(f"{what} must be a whole number, 1 or more", place.place, hint)
    if number > 10**18:
        raise LimitError(f"{what} is past the limit of 10^18", place.place)
    return number


class TreeBuilder(Transformer[Token, Any]):
    def model(self, parts: Parts) -> list[tree.Statement]:
        return [s for part in parts for s in (part if isinstance(part, tuple) else (part,))]

    def component(self, parts: Parts) -> tree.Component:
        ports = _only(tree.PortDeclaration, parts)
        return tree.Component(str(parts[1]), ports, span=_span(parts[1:2]))

    def port_declaration(self, parts: Parts) -> tree.PortDeclaration:
        weight = _number(parts[2]) if len(parts) > 1 else None
        return tree.PortDeclaration(str(parts[0]), weight, span=_span(parts))

    def instances(self, parts: Parts) -> tuple[tree.Counts, ...]:
        return _only(tree.Counts, parts)

    ranges = instances

    def count(self, parts: Parts) -> tree.Counts:
        first, last = (_positive(p, "a number of instances") for p in (parts[2], parts[-1]))
        if last > MAX_INSTANCES:
            message = f"{last:,} is past the limit of {MAX_INSTANCES:,} instances of a type"
            raise LimitError(message, _span(parts[-1:]).place)
        if last < first:
            raise ModelError(f"the range {first}..{last} is empty", _span(parts[2:]).place)
        return tree.Counts(str(parts[0]), first, last, span=_span(parts))

    def semiring(self, parts: Parts) -> tree.SemiringChoice:
        return tree.SemiringChoice(str(parts[1]), span=_span(parts[1:]))

    def definition(self, parts: Parts) -> tree.Definition:
        parameters = next(iter(_only(tuple, parts)), ())
        return tree.Definition(
            str(parts[1]), parameters, parts[-1], parts[0] == "sentence", span=_span(parts[1:2])
        )

    def variables(self, parts: Parts) -> tuple[tree.Variable, ...]:
        return _only(tree.Variable, parts)

    def variable(self, parts: Parts) -> tree.Variable:
        return tree.Variable(str(parts[0]), str(parts[2]), span=_span(parts))

    def check(self, parts: Parts) -> tree.Check:
        _, claim, ranges, within = parts
        check: tree.Check = replace(claim, ranges=ranges or (), within=within)
        return check

    def within(self, parts: Parts) -> int:
        return _positive(parts[1], "a length")

    def plain_claim(self, parts: Parts) -> tree.Check:
        return tree.Check(str(parts[0]), (parts[1],), span=_span(parts))

    def pair_claim(self, parts: Parts) -> tree.Check:
        semiring = parts[3] if len(parts) > 3 else None
        return tree.Check(str(parts[1]), (parts[0], parts[2]), semiring, span=_span(parts))

    def bound_claim(self, parts: Parts) -> tree.Check:
        goal, relation, threshold = _only(Token, parts)
        semiring = next(iter(_only(tree.SemiringChoice, parts)), None)
        return tree.Check(
            str(goal), (parts[1],), semiring, str(relation), _number(threshold), span=_span(parts)
        )

    def implication(self, parts: Parts) -> Formula:
        return tree.Implication(parts[0], parts[2], span=_span(parts))

    def chain(self, parts: Parts) -> Formula:
        return tree.Chain(_lexeme(parts[1]).kind, tuple(parts[::2]), span=_span(parts))

    def iteration(self, parts: Parts) -> Formula:
        return tree.Unary("+", parts[0], span=_span(parts))

    def power(self, parts: Parts) -> Formula:
        exponent = _positive(
            parts[2], "an exponent", "there is no empty word" if parts[2] == "0" else None
        )
        return tree.Power(parts[0], exponent, span=_span(parts))

    def negation(self, parts: Parts) -> Formula:
        return tree.Unary(str(parts[0]), parts[1], span=_span(parts))

    def exact(self, parts: Parts) -> Formula:
        return tree.Exact(tuple(parts[2::2]), span=_span(parts))

    def keyword(self, parts: Parts) -> Formula:
        return tree.Keyword(str(parts[0]), span=_span(parts))

    def constant(self, parts: Parts) -> Formula:
        return tree.Constant(_number(parts[0]), span=_span(parts))

    def test(self, parts: Parts) -> Formula:
        return tree.Unary("[]", parts[1], span=_span(parts))

    def group(self, parts: Parts) -> Formula:
        inner: Formula = parts[1]
        if tree.children(inner):
            inner.span = _span(parts)
        return inner

    def quantifier(self, parts: Parts) -> tree.Identifier:
        return tree.Identifier("".join(_lexeme(p).kind for p in parts), span=_span(parts))

    def quantified(self, parts: Parts) -> Formula:
        guard = parts[3] if len(parts) > 4 else None
        return tree.Quantifier(parts[0].text, parts[1], guard, parts[-1], span=_span(parts))

    def call(self, parts: Parts) -> Formula:
        arguments = tuple(part for part in parts if not isinstance(part, Token))
        return tree.Call(str(parts[0]), arguments, span=_span(parts))

    def port(self, parts: Parts) -> Formula:
        owner = self.instance(parts[:4])
        return tree.Port(owner.type, str(parts[-1]), owner, span=_span(parts))

    def name_reference(self, parts: Parts) -> tree.Variable:
        return tree.Variable(str(parts[0]), span=_span(parts))

    def instance(self, parts: Parts) -> tree.Instance:
        index = _positive(parts[2], "an index", "instances count from 1")
        return tree.Instance(str(parts[0]), index, span=_span(parts))

    def next(self, parts: Parts) -> tree.Next:
        return tree.Next(parts[2], span=_span(parts))

    def comparison(self, parts: Parts) -> Formula:
        return tree.Comparison(_lexeme(parts[1]).kind, parts[0], parts[2], span=_span(parts))
