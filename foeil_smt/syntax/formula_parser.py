"""Parses formulas, by recursive descent. Whether a name is a port, say, is left to the resolver."""

from __future__ import annotations

from collections.abc import Callable

from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.expression_parser import NEGATIONS, ExpressionParser, literal_value
from foeil_smt.syntax.tokens import NAME, NUMBER, Mismatch
from foeil_smt.syntax.tree import Formula, Span

A_FORMULA = "a formula"
_CHAINS = ("|", "&", "*", "|||")
"""From the loosest."""


class FormulaParser(ExpressionParser):
    def formula(self) -> Formula:
        """chain ("->" chain)*, which groups to the right"""
        parts = [(self.token, self._chain())]
        while self.accept("->"):
            parts.append((self.token, self._chain()))
        whole = parts.pop()[1]
        for first, premise in reversed(parts):
            whole = tree.Implication(premise, whole, span=self.since(first))
        return whole

    def _chain(self, level: int = 0) -> Formula:
        """Operands joined by the operator of this level, each a chain of the next."""
        if level == len(_CHAINS):
            return self._iterated()
        first, operands, symbols = self.token, [self._chain(level + 1)], []
        while symbol := self.accept(_CHAINS[level]):
            symbols.append(symbol.span)
            operands.append(self._chain(level + 1))
        if not symbols:
            return operands[0]
        span = self.since(first)
        return tree.Chain(_CHAINS[level], tuple(operands), symbols=tuple(symbols), span=span)

    def _iterated(self) -> Formula:
        """negated ("+" | "?" | "^" NUMBER (".." NUMBER)?)*"""
        first, body = self.token, self._negated()
        while operator := self.accept("+", "?", "^"):
            if operator.kind != "^":
                body = tree.Unary(operator.kind, body, span=self.since(first))
                continue
            start, least = self.token, self._exponent()
            most = self._exponent() if self.accept("..") else None
            require_ascending(least, most or least, self.since(start))
            body = tree.Power(body, least, most, span=self.since(first))
        return body

    def _exponent(self) -> int:
        first, number = self.token, self.number()
        advice = "there is no empty word; a part that may be absent is written F? in a chain"
        return positive(number, first.span, "an exponent", None if number else advice)

    def _negated(self) -> Formula:
        """("!" | "not" | "¬")* atom"""
        if self.token.kind not in NEGATIONS:
            return self._atom()
        first = self.advance()
        return tree.Unary(first.kind, self._negated(), span=self.since(first))

    def _atom(self) -> Formula:
        """atom: interaction | {expression} | [formula] | (formula) | quantified | comparison"""
        first = self.token
        match first.kind:
            case "#":
                return self._interaction()
            case "{":
                self.advance()
                return tree.Condition(self.enclosed(self.expression, "}"), span=self.since(first))
            case "[":
                self.advance()
                return tree.Unary("[]", self.enclosed(self.formula, "]"), span=self.since(first))
            case "(":
                return self._group(self.formula)
            case "exists" | "forall":
                return self._quantified(self.formula)
            case "any":
                return tree.Keyword("any", span=self.advance().span)
        start, leaf = self.position, self._leaf()
        if not self.at(*ex.RELATIONS):
            return leaf
        self.rewind(start)
        return self._comparison()

    def _leaf(self) -> Formula:
        """leaf: "true" | "false" | signed number | named"""
        first = self.token
        if first.kind in ("true", "false"):
            return tree.Keyword(first.kind, span=self.advance().span)
        if first.kind == NUMBER or (first.kind == "-" and self.peek().kind == NUMBER):
            return tree.Constant(literal_value(self.signed_number()) or 0, span=self.since(first))
        if first.kind not in (NAME, "next"):
            raise self.mismatch(A_FORMULA)
        return self.named_formula()

    def _comparison(self) -> Formula:
        """side RELATION side"""
        first, after_a_star = self.token, self.position > 0 and self.peek(-1).kind == "*"
        left, relation, right = self._side(), self.take(*ex.RELATIONS), self._side()
        span = self.since(first)
        spelling = "beside *" if after_a_star or self.token.kind == "*" else "bare"
        comparison = ex.Operation(relation.kind, (left, right), span=span)
        return tree.Condition(comparison, spelling=spelling, span=span)

    def _side(self) -> ex.Expression:
        return self.signed_number() if self.token.kind in (NUMBER, "-") else self.value()

    def named_formula(self) -> Formula:
        """named: NAME ("(" (argument ("," argument)*)? ")")? | value"""
        if self.token.kind == "next" or self.peek().kind == "[" or self.at_aggregate():
            value = self.value()
            return tree.Condition(value, spelling="bare", span=value.span)
        first = self.name()
        arguments: tuple[Formula, ...] = ()
        if self.accept("(") and not self.accept(")"):
            arguments = self.separated(self._argument, ",")
            self.take(")")
        return tree.Call(first.text, arguments, span=self.since(first))

    def _argument(self) -> Formula:
        """formula | expression. The resolver reads it again where a value is due."""
        start, first, failures = self.position, self.token, []
        for parse in (self.formula, self.expression):
            try:
                found = parse()
                if not self.at(",", ")"):
                    raise self.mismatch()
            except Mismatch as failure:
                failures.append(failure)
                self.rewind(start)
            else:
                if isinstance(found, ex.Expression):
                    return tree.Condition(found, spelling="bare", span=self.since(first))
                return found
        raise max(failures, key=lambda failure: failure.position)

    def _interaction(self) -> Formula:
        """interaction: "#" "(" party (("," | "&") party)* ("when" expression)? ")" """
        first = self.advance()
        self.take("(")
        parties = self.separated(self._party, ",", "&")
        when = self.expression() if self.accept_word("when") else None
        self.take(")")
        return tree.Exact(parties, when, span=self.since(first))

    def _party(self) -> Formula:
        """named "?"? | "(" party ")" | quantified party"""
        first = self.token
        if self.at("("):
            return self._group(self._party)
        if self.at("forall") or first.kind == "exists":
            return self._quantified(self._party)
        port = self.named_formula()
        return tree.Unary("?", port, span=self.since(first)) if self.accept("?") else port

    def _group(self, parse: Callable[[], Formula]) -> Formula:
        first = self.advance()
        inner = self.enclosed(parse, ")")
        if tree.children(inner):
            inner.span = self.since(first)
        if isinstance(inner, tree.Chain | tree.Unary):
            inner.bracketed = True
        return inner

    def _quantified(self, parse_body: Callable[[], Formula]) -> Formula:
        """quantified: ("exists" | "forall") ("*" | "|||")? range body"""
        first = self.advance()
        joiner = self.accept("*", "|||")
        kind = first.kind + (joiner.kind if joiner else "")
        variables, where = self.range()
        guard = tree.Condition(where, span=where.span) if where else None
        return tree.Quantifier(kind, variables, guard, parse_body(), span=self.since(first))


def positive(number: Number, span: Span, what: str, hint: str | None = None) -> int:
    if type(number) is not int or number < 1:
        raise ModelError(f"{what} must be a whole number, 1 or more", span.place, hint)
    if number > 10**18:
        raise LimitError(f"{what} is past the limit of 10^18", span.place)
    return number


def require_ascending(first: Number, last: Number, span: Span) -> None:
    if last < first:
        raise ModelError(f"the range {first}..{last} is empty", span.place)
