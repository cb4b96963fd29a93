"""Ground expressions over numbered variables: what guards, assignments and conditions become.

Each has a whole value for all values of its variables. A condition is one whose value is 0 or 1.
They are hash-consed (Filliâtre and Conchon, 2006), so equal expressions are one object.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from math import gcd
from typing import Any

from foeil_smt.support.errors import LimitError
from foeil_smt.support.limits import MAX_VALUE_BITS


class Op(Enum):
    CONSTANT = auto()  # number
    VARIABLE = auto()  # The value of the variable `number`.
    SUM = auto()  # number + Σ numbers[i] * operands[i]; no operand is a SUM, CONSTANT or NOT.
    PRODUCT = auto()
    QUOTIENT = auto()  # Rounds down. Guards exclude a divisor of 0, for which it is 0.
    REMAINDER = auto()  # Likewise.
    LOOKUP = auto()  # numbers[operands[0]]. Guards exclude an index outside, for which it is 0.
    IF = auto()
    EQUAL = auto()  # operands[0] == number
    AT_MOST = auto()  # operands[0] <= number
    NOT = auto()
    AND = auto()
    OR = auto()

    __hash__ = object.__hash__  # Enum's own is a Python function, and slow.


_LOGICAL = frozenset((Op.EQUAL, Op.AT_MOST, Op.NOT, Op.AND, Op.OR))


class Expr:
    """Made by an `ExprFactory`. While variables are within their types, it is `low` to `high`."""

    __slots__ = (
        "_variables", "depth", "high", "low", "number", "numbers", "op", "operands", "serial",
    )  # fmt: skip

    def __init__(
        self,
        op: Op,
        operands: tuple[Expr, ...],
        number: int,
        numbers: tuple[int, ...],
        bounds: tuple[int, int],
        serial: int = 0,
    ) -> None:
        self.op = op
        self.operands = operands
        self.number = number
        self.numbers = numbers
        self.low, self.high = bounds
        self.serial = serial
        self.depth: int = 1 + max([operand.depth for operand in operands], default=0)
        self._variables: frozenset[int] | None = None

    @property
    def variables(self) -> frozenset[int]:
        if self._variables is None:
            own = frozenset([self.number] if self.op is Op.VARIABLE else [])
            self._variables = own.union(*[operand.variables for operand in self.operands])
        return self._variables

    @property
    def is_condition(self) -> bool:
        return self.op in _LOGICAL or self is ZERO or self is ONE


ZERO = Expr(Op.CONSTANT, (), 0, (), (0, 0))
ONE = Expr(Op.CONSTANT, (), 1, (), (1, 1))


class ExprFactory:
    """Interns expressions, and folds what constants and the bounds of variables decide."""

    def __init__(self) -> None:
        self._constants = {0: ZERO, 1: ONE}
        self._interned: dict[tuple[Any, ...], Expr] = {}

    def constant(self, number: int) -> Expr:
        if number not in self._constants:
            number = int(number)  # It may be a `bool`.
            self._constants[number] = Expr(Op.CONSTANT, (), number, (), (number, number))
        return self._constants[number]

    def variable(self, number: int, values: range) -> Expr:
        return self._node(Op.VARIABLE, (), (values[0], values[-1]), number)

    def linear(self, summands: Iterable[tuple[int, Expr]], constant: int = 0) -> Expr:
        """The sum of a constant and of expressions, each times its coefficient."""
        found: dict[Expr, int] = {}
        for factor, expr in summands:
            if expr.op is Op.CONSTANT or expr.op is Op.SUM:
                constant += factor * expr.number
                for own, operand in zip(expr.numbers, expr.operands, strict=True):
                    found[operand] = found.get(operand, 0) + factor * own
            elif expr.op is Op.NOT:
                constant += factor
                found[expr.operands[0]] = found.get(expr.operands[0], 0) - factor
            else:
                found[expr] = found.get(expr, 0) + factor
        operands = tuple(sorted([e for e in found if found[e]], key=lambda expr: expr.serial))
        factors = tuple([found[operand] for operand in operands])
        if factors == (1,) and not constant:
            return operands[0]
        low = high = constant
        for factor, operand in zip(factors, operands, strict=True):
            low += factor * (operand.low if factor > 0 else operand.high)
            high += factor * (operand.high if factor > 0 else operand.low)
        return self._node(Op.SUM, operands, (low, high), constant, factors)

    def product(self, a: Expr, b: Expr) -> Expr:
        if a.op is Op.CONSTANT or b.op is Op.CONSTANT:
            return self.linear([(a.number, b) if a.op is Op.CONSTANT else (b.number, a)])
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        if max(map(abs, corners)).bit_length() > MAX_VALUE_BITS:
            raise LimitError(f"a value is past the limit of {MAX_VALUE_BITS:,} bits")
        operands = (a, b) if a.serial < b.serial else (b, a)
        return self._node(Op.PRODUCT, operands, (min(corners), max(corners)))

    def quotient(self, a: Expr, b: Expr) -> Expr:
        if b is ONE or b is ZERO:
            return a if b is ONE else ZERO
        divisors = [d for d in (b.low, b.high, -1, 1) if d and b.low <= d <= b.high]
        corners = [x // d for x in (a.low, a.high) for d in divisors]
        corners += [0] * (b.low <= 0 <= b.high)
        return self._node(Op.QUOTIENT, (a, b), (min(corners), max(corners)))

    def remainder(self, a: Expr, b: Expr) -> Expr:
        if b.op is Op.CONSTANT and b.number and a.low // b.number == a.high // b.number:
            return self.linear([(1, a)], -(a.low // b.number) * b.number)
        return self._node(Op.REMAINDER, (a, b), (min(0, b.low + 1), max(0, b.high - 1)))

    def lookup(self, table: Sequence[int], index: Expr) -> Expr:
        entries = list(table[max(0, index.low) : max(0, index.high + 1)])
        entries += [0] * (index.low < 0 or index.high >= len(table))
        return self._node(Op.LOOKUP, (index,), (min(entries), max(entries)), 0, tuple(table))

    def choose(self, condition: Expr, a: Expr, b: Expr) -> Expr:
        """`a` if the condition holds, and else `b`."""
        if condition.op is Op.CONSTANT or a is b:
            return a if condition is ONE else b
        if a.is_condition and b.is_condition:
            otherwise = self.all_of([self.negation(condition), b])
            return self.any_of([self.all_of([condition, a]), otherwise])
        if a.op is Op.CONSTANT and b.op is Op.CONSTANT:
            return self.linear([(a.number - b.number, condition)], b.number)
        return self._node(Op.IF, (condition, a, b), (min(a.low, b.low), max(a.high, b.high)))

    def compare(self, relation: str, a: Expr, b: Expr) -> Expr:
        """`relation` is `=`, `!=`, `<`, `<=`, `>` or `>=`."""
        difference = self.linear([(1, a), (-1, b)])
        if relation in ("=", "!="):
            test = self.equal(difference, 0)
        else:
            test = self.at_most(difference, 0 if relation in ("<=", ">") else -1)
        return test if relation in ("=", "<", "<=") else self.negation(test)

    def equal(self, expr: Expr, number: int) -> Expr:
        if not expr.low <= number <= expr.high:
            return ZERO
        if expr.op is Op.CONSTANT:
            return ONE
        if expr.is_condition:
            return expr if number else self.negation(expr)
        if expr.op is Op.SUM:
            scale, primitive = self._primitive(expr)
            if primitive is not expr:
                times, rest = divmod(number - expr.number, scale)
                return ZERO if rest else self.equal(primitive, times)
        return self._node(Op.EQUAL, (expr,), (0, 1), number)

    def at_most(self, expr: Expr, number: int) -> Expr:
        if not expr.low <= number < expr.high:
            return ZERO if number < expr.low else ONE
        if expr.op is Op.SUM:
            scale, primitive = self._primitive(expr)
            if scale < 0:
                return self.negation(self.at_most(primitive, (expr.number - number - 1) // -scale))
            if primitive is not expr:
                return self.at_most(primitive, (number - expr.number) // scale)
        elif number == expr.low:
            return self.equal(expr, number)
        elif number == expr.high - 1:
            return self.negation(self.equal(expr, expr.high))
        return self._node(Op.AT_MOST, (expr,), (0, 1), number)

    def within(self, expr: Expr, values: range) -> Expr:
        """That the value is in a contiguous range."""
        too_low = self.at_most(expr, values.start - 1)
        return self.all_of([self.negation(too_low), self.at_most(expr, values.stop - 1)])

    def _primitive(self, total: Expr) -> tuple[int, Expr]:
        """A sum without its constant, as a multiple of one whose first coefficient is positive."""
        scale = gcd(*total.numbers) * (1 if total.numbers[0] > 0 else -1)
        if scale == 1 and not total.number:
            return 1, total
        factors = [factor // scale for factor in total.numbers]
        return scale, self.linear(zip(factors, total.operands, strict=True))

    def negation(self, condition: Expr) -> Expr:
        if condition.op is Op.CONSTANT:
            return ZERO if condition is ONE else ONE
        inner = condition.operands[0]
        if condition.op is Op.NOT:
            return inner
        if condition.op is Op.EQUAL and inner.op is Op.VARIABLE and inner.high - inner.low == 1:
            return self.equal(inner, inner.low + inner.high - condition.number)
        return self._node(Op.NOT, (condition,), (0, 1))

    def all_of(self, conditions: Iterable[Expr]) -> Expr:
        return self._junction(Op.AND, conditions, ONE, ZERO)

    def any_of(self, conditions: Iterable[Expr]) -> Expr:
        return self._junction(Op.OR, conditions, ZERO, ONE)

    def _junction(self, op: Op, conditions: Iterable[Expr], neutral: Expr, decisive: Expr) -> Expr:
        parts: dict[Expr, None] = {}
        for condition in conditions:
            if condition is decisive:
                return decisive
            if condition is not neutral:
                parts |= dict.fromkeys(condition.operands if condition.op is op else [condition])
        if len(parts) < 2:
            return next(iter(parts), neutral)
        if any([part.op is Op.NOT and part.operands[0] in parts for part in parts]):
            return decisive
        fixed = [part.operands[0] for part in parts if part.op is Op.EQUAL]
        if op is Op.AND and len(set(fixed)) < len(fixed):
            return ZERO
        return self._node(op, tuple(parts), (0, 1))

    def substitute(self, expr: Expr, values: Mapping[int, int | Expr]) -> Expr:
        """What is left once some variables have values, or stand for other expressions."""
        done: dict[Expr, Expr] = {}

        def visit(node: Expr) -> Expr:
            if values.keys().isdisjoint(node.variables):
                return node
            if node.op is Op.VARIABLE:
                value = values[node.number]
                return value if isinstance(value, Expr) else self.constant(value)
            if node not in done:
                done[node] = self.rebuilt(node, [visit(operand) for operand in node.operands])
            return done[node]

        return visit(expr)

    def rebuilt(self, expr: Expr, operands: Sequence[Expr]) -> Expr:
        """The expression with the operator and numbers of `expr`, and these operands."""
        match expr.op:
            case Op.SUM:
                return self.linear(zip(expr.numbers, operands, strict=True), expr.number)
            case Op.EQUAL:
                return self.equal(operands[0], expr.number)
            case Op.AT_MOST:
                return self.at_most(operands[0], expr.number)
            case Op.AND:
                return self.all_of(operands)
            case Op.OR:
                return self.any_of(operands)
            case Op.NOT:
                return self.negation(*operands)
            case Op.PRODUCT:
                return self.product(*operands)
            case Op.QUOTIENT:
                return self.quotient(*operands)
            case Op.REMAINDER:
                return self.remainder(*operands)
            case Op.LOOKUP:
                return self.lookup(expr.numbers, *operands)
            case Op.IF:
                return self.choose(*operands)
        return expr

    def _node(
        self,
        op: Op,
        operands: tuple[Expr, ...],
        bounds: tuple[int, int],
        number: int = 0,
        numbers: tuple[int, ...] = (),
    ) -> Expr:
        if bounds[0] == bounds[1]:
            return self.constant(bounds[0])
        key = op, operands, number, numbers, bounds
        if key not in self._interned:
            self._interned[key] = Expr(op, operands, number, numbers, bounds, len(self._interned))
        return self._interned[key]


def evaluate(expr: Expr, values: Mapping[int, int] | Sequence[int]) -> int:
    """The value of an expression, given that of each of its variables."""
    known: dict[Expr, int] = {}

    def visit(node: Expr) -> int:
        if not node.operands:
            return values[node.number] if node.op is Op.VARIABLE else node.number
        if node not in known:
            known[node] = apply(node, [visit(operand) for operand in node.operands])
        return known[node]

    return visit(expr)


def apply(expr: Expr, operands: Sequence[int]) -> int:
    """The value of an expression whose operands have these values."""
    first, last = operands[0], operands[-1]
    match expr.op:
        case Op.EQUAL:
            return int(first == expr.number)
        case Op.AT_MOST:
            return int(first <= expr.number)
        case Op.SUM:
            return expr.number + sum([c * x for c, x in zip(expr.numbers, operands, strict=True)])
        case Op.NOT:
            return 1 - first
        case Op.AND:
            return min(operands)
        case Op.OR:
            return max(operands)
        case Op.PRODUCT:
            return first * last
        case Op.QUOTIENT:
            return first // last if last else 0
        case Op.REMAINDER:
            return first % last if last else 0
        case Op.LOOKUP:
            return expr.numbers[first] if 0 <= first < len(expr.numbers) else 0
    return operands[1] if first else last


def conjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.operands if condition.op is Op.AND or condition is ONE else (condition,)


def required_values(condition: Expr) -> dict[int, int]:
    """The variables that a conjunct compares with a constant, each with the value it must have."""
    tests = [part for part in conjuncts(condition) if part.op is Op.EQUAL]
    return {t.operands[0].number: t.number for t in tests if t.operands[0].op is Op.VARIABLE}


def subexprs(roots: Iterable[Expr]) -> list[Expr]:
    """Each distinct subexpression once, and after its operands."""
    found: dict[Expr, None] = {}

    def visit(node: Expr) -> None:
        if node not in found:
            for operand in node.operands:
                visit(operand)
            found[node] = None

    for root in roots:
        visit(root)
    return list(found)
