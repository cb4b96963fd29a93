"""One method for each rule of the grammar, called by the parser as it reduces."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from lark import Token, Transformer

from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.support.numerals import Number, parse_number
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


def _require_ascending(first: int, last: int, span: Span) -> None:
    if last < first:
        raise ModelError(f"the range {first}..{last} is empty", span.place)


class TreeBuilder(Transformer[Token, Any]):
    def model(self, parts: Parts) -> list[tree.Statement]:
        return [s for part in parts for s in (part if isinstance(part, tuple) else (part,))]

    def component(self, parts: Parts) -> tree.Component:
        ports = _only(tree.PortDeclaration, parts)
        return tree.Component(str(parts[1]), ports, span=_span(parts[1:2]))

    def port_declaration(self, parts: Parts) -> tree.PortDeclaration:
        weight = _number(parts[2]) if parts[1:2] == ["="] else None
        transitions = _only(tree.Transition, parts)
        return tree.PortDeclaration(str(parts[0]), weight, transitions, span=_span(parts))

    def transition(self, parts: Parts) -> tree.Transition:
        return tree.Transition(str(parts[0]), str(parts[2]), span=_span(parts))

    def initially(self, parts: Parts) -> tree.Initially:
        return tree.Initially(tuple(parts[1::2]), span=_span(parts))

    def instances(self, parts: Parts) -> tuple[tree.Counts, ...]:
        return _only(tree.Counts, parts)

    def count(self, parts: Parts) -> tree.Counts:
        if _lexeme(parts[2]).kind == "NAME":
            return tree.Counts(str(parts[0]), 1, 1, str(parts[2]), span=_span(parts))
        return self.range([*parts[:2], self.stretch(parts[2:])])

    def ranges(self, parts: Parts) -> tuple[tree.Counts, ...]:
        found: list[tree.Counts] = []
        for counts in _only(tree.Counts, parts):
            if counts.type:
                found.append(counts)
            elif counts.last is None or found[-1].last is None:
                message = "an open range cannot stand in a list of counts"
                raise ModelError(message, counts.span.place, "give it a check of its own")
            else:
                found[-1].further += (range(counts.first, counts.last + 1),)
        return tuple(found)

    def range(self, parts: Parts) -> tree.Counts:
        counts: tree.Counts = replace(parts[2], type=str(parts[0]), span=_span(parts))
        return counts

    def stretch(self, parts: Parts) -> tree.Counts:
        """Counts that have no type yet."""
        ends = [_positive(token, "a number of instances") for token in parts[::2]]
        if ends[-1] > MAX_INSTANCES:
            message = f"{ends[-1]:,} is past the limit of {MAX_INSTANCES:,} instances of a type"
            raise LimitError(message, _span(parts[-1:]).place)
        _require_ascending(ends[0], ends[-1], _span(parts))
        return tree.Counts("", ends[0], None if parts[-1] == ".." else ends[-1], span=_span(parts))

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
        type_name = str(parts[2]) if parts[1:] else ""
        return tree.Variable(str(parts[0]), type_name, span=_span(parts))

    def check(self, parts: Parts) -> tree.Check:
        _, claim, ranges, within = parts
        check: tree.Check = replace(claim, ranges=ranges or (), within=within)
        return check

    def within(self, parts: Parts) -> int:
        return _positive(parts[1], "a length")

    def plain_claim(self, parts: Parts) -> tree.Check:
        return tree.Check(str(parts[0]), tuple(parts[1::2]), span=_span(parts))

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
        symbols = tuple(_lexeme(token).span for token in parts[1::2])
        operator = _lexeme(parts[1]).kind
        return tree.Chain(operator, tuple(parts[::2]), symbols=symbols, span=_span(parts))

    def postfix(self, parts: Parts) -> Formula:
        return tree.Unary(_lexeme(parts[1]).kind, parts[0], span=_span(parts))

    def power(self, parts: Parts) -> Formula:
        advice = "there is no empty word; a part that may be absent is written F? in a chain"
        ends = [_positive(p, "an exponent", advice if p == "0" else None) for p in parts[2::2]]
        _require_ascending(ends[0], ends[-1], _span(parts[2:]))
        return tree.Power(parts[0], *ends, span=_span(parts))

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
        if isinstance(inner, tree.Chain | tree.Unary):
            inner.bracketed = True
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

    def instance(self, parts: Parts) -> tree.Instance | tree.Counterpart:
        if not isinstance(parts[2], Token):
            return tree.Counterpart(str(parts[0]), parts[2], span=_span(parts))
        index = _positive(parts[2], "an index", "instances count from 1")
        return tree.Instance(str(parts[0]), index, span=_span(parts))

    def next(self, parts: Parts) -> tree.Next:
        return tree.Next(parts[2], span=_span(parts))

    def comparison(self, parts: Parts) -> Formula:
        return tree.Comparison(_lexeme(parts[1]).kind, parts[0], parts[2], span=_span(parts))
