"""Parses expressions and types, by recursive descent. Each method's docstring is its rule."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from foeil_smt.support.errors import ModelError
from foeil_smt.support.numerals import Number, parse_number, simplest
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax.expression_tree import Expression
from foeil_smt.syntax.tokens import NAME, NUMBER, Token, TokenStream

T = TypeVar("T")

AN_EXPRESSION, A_TYPE = "an expression", "a type"
NEGATIONS = ("!", "not", "¬")
_OPENS_AN_OPERAND = (
    NAME, NUMBER, "(", "{", "-", "true", "false", "exists", "forall", "next", *NEGATIONS,
)  # fmt: skip
_CONTINUES_A_BOUND = ("..", "+", "-", "*", "/", "%", "(", "[")


class ExpressionParser(TokenStream):
    _dot_ends = False
    """In a `where` or a type, a dot after `Type[i]` begins the quantifier's body."""

    def expression(self) -> Expression:
        """disjunction ("->" disjunction)*"""
        return self._joined("->", self._disjunction)

    def _disjunction(self) -> Expression:
        """conjunction ("|" conjunction)*"""
        return self._joined("|", self._conjunction)

    def _conjunction(self) -> Expression:
        """negation ("&" negation)*"""
        return self._joined("&", self._negation)

    def _joined(self, operator: str, operand: Callable[[], Expression]) -> Expression:
        first, operands = self.token, self.separated(operand, operator)
        return self._operation(operator, first, *operands) if operands[1:] else operands[0]

    def _negation(self) -> Expression:
        """negation: "!" negation | sum (RELATION sum)?"""
        first = self.token
        if first.kind in NEGATIONS:
            self.advance()
            return self._operation("!", first, self._negation())
        left = self._sum()
        if relation := self.accept(*ex.RELATIONS):
            return self._operation(relation.kind, first, left, self._sum())
        return left

    def _sum(self) -> Expression:
        """product (("+" | "-") product)*"""
        first, operands = self.token, [self._product()]
        while sign := self.accept("+", "-"):
            operand = self._product()
            operands.append(operand if sign.kind == "+" else self._operation("neg", sign, operand))
        return self._operation("+", first, *operands) if operands[1:] else operands[0]

    def _product(self) -> Expression:
        """operand (("*" | "/" | "%") operand)*"""
        first, left = self.token, self._operand()
        while operator := self.accept("*", "/", "%"):
            left = self._operation(operator.kind, first, left, self._operand())
        return left

    def _operand(self) -> Expression:
        """value | "-" operand | "(" expression ")" | QUANTIFIER range expression | conditional"""
        first = self.token
        if first.kind == "-":
            self.advance()
            return self._operation("neg", first, self._operand())
        if first.kind in NEGATIONS:
            return self._negation()
        # A definition may have the brackets of a formula, and yet be read as an expression.
        if closing := {"(": ")", "{": "}", "[": "]"}.get(first.kind):
            self.advance()
            return self.enclosed(self.expression, closing)
        if first.kind in ("exists", "forall"):
            self.advance()
            variables, guard = self.range()
            body = self.expression()
            return ex.Aggregate(first.kind, variables, guard, body, span=self.since(first))
        if first.text == "if" and "if" not in self.names and self.peek().kind in _OPENS_AN_OPERAND:
            return self._conditional()
        return self.value()

    def _conditional(self) -> Expression:
        """conditional: "if" expression "then" expression "else" expression"""
        first, condition = self.advance(), self.expression()
        self.take_word("then")
        chosen = self.expression()
        self.take_word("else")
        return self._operation("if", first, condition, chosen, self.expression())

    def value(self) -> Expression:
        """NUMBER | "true" | "false" | ("count" | "sum") "(" range expression ")" | name"""
        first = self.token
        if first.kind == NUMBER:
            return ex.Literal(_number(self.advance()), first.text, span=first.span)
        if first.kind in ("true", "false"):
            return ex.Literal(int(self.advance().kind == "true"), first.text, span=first.span)
        if self.at_aggregate():
            self.rewind(self.position + 2)
            variables, guard = self.range()
            body = self.enclosed(self.expression, ")")
            return ex.Aggregate(first.text, variables, guard, body, span=self.since(first))
        if first.kind not in (NAME, "next"):
            raise self.mismatch(AN_EXPRESSION)
        return self.named()

    def at_aggregate(self) -> bool:
        kinds = self.token.text in ("count", "sum") and [self.peek(n).kind for n in (1, 2, 3)]
        return kinds == ["(", NAME, ":"]

    def named(self) -> ex.Name:
        """name: NAME subscripts ("(" expressions? ")")? | NAME subscripts "." NAME subscripts"""
        first = self.advance()
        subscripts = self._subscripts()
        if subscripts and not self._dot_ends and self.at("."):
            owner = ex.Name(first.text, subscripts, span=self.since(first))
            self.advance()
            return ex.Name(self.name().text, self._subscripts(), (), owner, span=self.since(first))
        arguments: tuple[Expression, ...] = ()
        if self.accept("(") and not self.accept(")"):
            arguments = self.enclosed(self._expressions, ")")
        if first.kind == "next" and not arguments:
            raise self.mismatch()
        return ex.Name(first.text, subscripts, arguments, span=self.since(first))

    def _subscripts(self) -> tuple[tuple[Expression, ...], ...]:
        """("[" expressions "]")*"""
        found = []
        while self.accept("["):
            found.append(self.enclosed(self._expressions, "]"))
        return tuple(found)

    def _expressions(self) -> tuple[Expression, ...]:
        return self.separated(self.expression, ",")

    def signed_number(self) -> Expression:
        """signed number: "-"? NUMBER ("/" NUMBER)?"""
        first = self.token
        negative = self.accept("-")
        if not self.at(NUMBER):
            raise self.mismatch()
        number = self._operation("neg", first, self.value()) if negative else self.value()
        if self.token.kind == "/" and self.peek().kind == NUMBER:
            self.advance()
            return self._operation("/", first, number, self.value())
        return number

    def number(self) -> Number:
        return literal_value(self.signed_number()) or 0

    def constant_value(self) -> Expression:
        """constant value: "[" constant value ("," constant value)* ","? "]" | expression"""
        first = self.token
        if first.kind != "[":
            return self.expression()
        self.advance()
        rows = [self.constant_value()]
        while self.accept(",") and not self.at("]"):
            rows.append(self.constant_value())
        self.take("]")
        return ex.Table(tuple(rows), span=self.since(first))

    def range(self) -> tuple[tuple[ex.Variable, ...], Expression | None]:
        """range: variable ("," variable)* ("where" expression)? "." """
        variables = self.separated(self.variable, ",")
        guard = self._with_dots(self.expression, ending=True) if self.accept("where") else None
        self.take(".")
        return variables, guard

    def variable(self) -> ex.Variable:
        """NAME ":" type"""
        first = self.name()
        self.take(":")
        return ex.Variable(first.text, "", self.domain(), span=self.since(first))

    def domain(self) -> ex.Domain:
        """type: "{" NAME ("," NAME)* "}" | NAME "?"? | sum ".." sum"""
        first = self.token
        if first.kind == "{":
            self.advance()
            names = tuple([token.text for token in self.separated(self.name, ",")])
            self.take("}")
            return ex.Enumeration(names, span=self.since(first))
        if first.kind == NAME and self.peek().kind not in _CONTINUES_A_BOUND:
            self.advance()
            optional = self.accept("?") is not None
            return ex.Instances(first.text, optional, span=self.since(first))
        if first.kind not in (NAME, NUMBER, "-", "("):
            raise self.mismatch(A_TYPE)
        low = self._with_dots(self._sum, ending=True)
        self.take("..")
        return ex.Range(low, self._with_dots(self._sum, ending=True), span=self.since(first))

    def enclosed(self, inner: Callable[[], T], closing: str) -> T:
        """What follows an opening bracket, and the closing one."""
        found = self._with_dots(inner, ending=False)
        self.take(closing)
        return found

    def _with_dots(self, inner: Callable[[], T], *, ending: bool) -> T:
        outer, self._dot_ends = self._dot_ends, ending
        try:
            return inner()
        finally:
            self._dot_ends = outer

    def _operation(self, operator: str, first: Token, *operands: Expression) -> Expression:
        return ex.Operation(operator, operands, span=self.since(first))


def literal_value(node: Expression) -> Number | None:
    """The value of `3`, `0.5`, `-2` or `1/3`. None for any other expression."""
    match node:
        case ex.Literal() if node.text[0].isdigit():
            return node.value
        case ex.Operation("neg", (ex.Literal() as number,)) if number.text[0].isdigit():
            return -number.value
        case ex.Operation("/", (dividend, ex.Literal() as divisor)) if divisor.text[0].isdigit():
            if (value := literal_value(dividend)) is None:
                return None
            if not divisor.value:
                raise ModelError(f"{node.span.quoted} divides by zero", node.span.place)
            return simplest(Fraction(value, divisor.value))
    return None


def _number(token: Token) -> Number:
    try:
        return parse_number(token.text)
    except ValueError as error:
        raise ModelError(str(error), token.span.place) from None
