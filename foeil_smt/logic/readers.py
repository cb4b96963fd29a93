"""Compiles ground expressions to functions of a state vector, for searches that visit many.

Tests of variables against constants become one comparison under a mask, and a count of states
becomes a count of bits.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from foeil_smt.logic.exprs import Expr, Op, apply
from foeil_smt.logic.variables import Field, Vector

Reader = Callable[[Vector], int]

_DEPTH_WORTH_A_MEMO = 5


class Packed(Protocol):
    @property
    def fields(self) -> list[Field]: ...


class Readers:
    def __init__(self, variables: Packed) -> None:
        self._variables = variables
        self._known: dict[Expr, Reader] = {}

    def of(self, expr: Expr) -> Reader:
        if expr not in self._known:
            reader = self._compile(expr)
            # Expressions share their parts, and reading each path to one could take for ever.
            self._known[expr] = _with_memo(reader) if expr.depth > _DEPTH_WORTH_A_MEMO else reader
        return self._known[expr]

    def _compile(self, expr: Expr) -> Reader:
        number = expr.number
        if expr.op is Op.CONSTANT:
            return lambda _: number
        if expr.op is Op.VARIABLE:
            shift, ones, low, one_hot = self._variables.fields[number]
            if one_hot:
                return lambda vector: (vector >> shift & ones).bit_length() - 1
            return lambda vector: (vector >> shift & ones) + low
        if expr.op is Op.AND or self._tested(expr):
            return self._conjunction(expr.operands if expr.op is Op.AND else (expr,))
        if expr.op is Op.SUM:
            return self._sum(expr)
        parts = [self.of(operand) for operand in expr.operands]
        first = parts[0]
        match expr.op:
            case Op.EQUAL:
                return lambda vector: 1 if first(vector) == number else 0
            case Op.AT_MOST:
                return lambda vector: 1 if first(vector) <= number else 0
            case Op.NOT:
                return lambda vector: 1 - first(vector)
            case Op.OR:
                return _disjunction(parts)
        return lambda vector: apply(expr, [part(vector) for part in parts])

    def _tested(self, expr: Expr) -> Field | None:
        """For a test that a variable equals a constant, where that variable is."""
        if expr.op is Op.EQUAL and expr.operands[0].op is Op.VARIABLE:
            return self._variables.fields[expr.operands[0].number]
        return None

    def _conjunction(self, conditions: tuple[Expr, ...]) -> Reader:
        mask = bits = 0
        others = []
        for condition in conditions:
            if field := self._tested(condition):
                mask |= field.ones << field.shift
                bits |= field.bits(condition.number)
            else:
                others.append(self.of(condition))
        if not others:
            return lambda vector: 1 if vector & mask == bits else 0

        def read(vector: Vector) -> int:
            if vector & mask != bits:
                return 0
            for other in others:
                if not other(vector):
                    return 0
            return 1

        return read

    def _sum(self, total: Expr) -> Reader:
        facts_by_factor: dict[int, int] = {}
        others = []
        for factor, operand in zip(total.numbers, total.operands, strict=True):
            if (field := self._tested(operand)) and field.one_hot:
                facts_by_factor[factor] = facts_by_factor.get(factor, 0) | field.bits(
                    operand.number
                )
            else:
                others.append((factor, self.of(operand)))
        counted, constant = list(facts_by_factor.items()), total.number

        def read(vector: Vector) -> int:
            value = constant
            for factor, facts in counted:
                value += factor * (vector & facts).bit_count()
            for factor, other in others:
                value += factor * other(vector)
            return value

        return read


def _disjunction(parts: list[Reader]) -> Reader:
    def read(vector: Vector) -> int:
        for part in parts:
            if part(vector):
                return 1
        return 0

    return read


def _with_memo(reader: Reader) -> Reader:
    last = (-1, 0)

    def read(vector: Vector) -> int:
        nonlocal last
        if last[0] != vector:
            last = vector, reader(vector)
        return last[1]

    return read
