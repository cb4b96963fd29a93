"""Translates ground expressions to gates, given the variables of one state."""

from __future__ import annotations

from collections.abc import Callable

from foeil_smt.logic.exprs import Expr, Op
from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.data.arithmetic import Arithmetic
from foeil_smt.smt.data.numbers import Integer, OneHot


class SymbolicState:
    """The values of expressions in one state of a run."""

    def __init__(self, arithmetic: Arithmetic, variable: Callable[[int], Integer]) -> None:
        self.stand_in: Callable[[Expr, Literal], Literal] = lambda _, literal: literal
        """Gives the literal to use for a comparison, in the place of that which computes it."""
        self._arithmetic = arithmetic
        self._circuit = arithmetic.circuit
        self._variable = variable
        self._conditions: dict[Expr, Literal] = {}
        self._numbers: dict[Expr, Integer] = {}

    def holds(self, condition: Expr) -> Literal:
        if condition not in self._conditions:
            self._circuit.budget.tick()
            self._conditions[condition] = self._condition(condition)
        return self._conditions[condition]

    def _condition(self, expr: Expr) -> Literal:
        match expr.op:
            case Op.CONSTANT:
                return YES if expr.number else NO
            case Op.NOT:
                return -self.holds(expr.operands[0])
            case Op.AND:
                return self._circuit.all_of([self.holds(operand) for operand in expr.operands])
            case Op.OR:
                return self._circuit.any_of([self.holds(operand) for operand in expr.operands])
        return self.stand_in(expr, self._comparison(expr))

    def _comparison(self, expr: Expr) -> Literal:
        (left,), bound, circuit = expr.operands, expr.number, self._circuit
        if left.op is not Op.SUM:
            number = self.number(left)
        else:
            summands = self._summands(left)
            if expr.op is Op.EQUAL and left.numbers == (1, -1):
                (_, a), (_, b) = summands
                if isinstance(a, OneHot) and isinstance(b, OneHot):
                    gap = bound - left.number
                    return circuit.any_of(
                        [circuit.both(a.equal(v + gap), b.equal(v)) for v in b.values]
                    )
            number = self._arithmetic.linear(summands, left.number, near=bound)
        return number.equal(bound) if expr.op is Op.EQUAL else -number.at_least(bound + 1)

    def _summands(self, total: Expr) -> list[tuple[int, Integer]]:
        return [(c, self.number(e)) for c, e in zip(total.numbers, total.operands, strict=True)]

    def number(self, expr: Expr) -> Integer:
        if expr not in self._numbers:
            self._circuit.budget.tick()
            self._numbers[expr] = self._number(expr)
        return self._numbers[expr]

    def _number(self, expr: Expr) -> Integer:
        arithmetic = self._arithmetic
        match expr.op:
            case Op.CONSTANT:
                return arithmetic.constant(expr.number)
            case Op.VARIABLE:
                return self._variable(expr.number)
            case Op.SUM:
                return arithmetic.linear(self._summands(expr), expr.number)
            case Op.LOOKUP:
                return arithmetic.lookup(expr.numbers, self.number(expr.operands[0]))
            case Op.IF:
                condition, then, otherwise = expr.operands
                branches = self.number(then), self.number(otherwise)
                return arithmetic.choose(self.holds(condition), *branches)
            case Op.PRODUCT:
                return arithmetic.product(*[self.number(operand) for operand in expr.operands])
            case Op.QUOTIENT | Op.REMAINDER:
                a, b = [self.number(operand) for operand in expr.operands]
                return arithmetic.divided(a, b, remainder=expr.op is Op.REMAINDER)
        return arithmetic.indicator(self.holds(expr))
