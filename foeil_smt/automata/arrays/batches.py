"""A task's actions on an array of states, each of which is packed into 63 bits."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foeil_smt.automata.actions.task import Task
from foeil_smt.logic.exprs import Expr, Op, subexprs
from foeil_smt.support.budget import Budget

States = NDArray[np.int64]

_STATES_A_TICK = 8000


class Packing:
    def __init__(self, task: Task, budget: Budget) -> None:
        self.task, self.budget = task, budget
        self.widths = [(len(domain) - 1).bit_length() for domain in task.domains]
        self.shifts = [0, *accumulate(self.widths)]
        roots = [task.goal, *[condition for _, condition in task.latches]]
        roots += [
            e for action in task.actions for e in (action.guard, *dict(action.updates).values())
        ]
        self.largest = max([_largest_in(expr) for expr in budget.each(subexprs(roots))])
        self.number_type = np.int16 if self.largest < 2**15 else np.int64

    def packed(self, values: Sequence[int]) -> int:
        pairs = zip(values, self.task.domains, self.shifts, strict=False)
        return sum([value - domain.start << shift for value, domain, shift in pairs])

    def mask(self, variable: int) -> int:
        return (1 << self.widths[variable]) - 1 << self.shifts[variable]

    def successors(self, states: States) -> Iterator[tuple[int, States, States]]:
        """For each action that some states allow: its index, those states, and their targets."""
        batch = Batch(self, states)
        for index, action in enumerate(self.task.actions):
            if len(sources := batch.where(action.guard)):
                own = Batch(self, sources)
                targets = sources & ~sum([self.mask(variable) for variable, _ in action.updates])
                for variable, new in action.updates:
                    value = np.asarray(own.value(new), np.int64) - self.task.domains[variable].start
                    targets |= value << self.shifts[variable]
                yield index, sources, targets

    def latched(self, states: States) -> States:
        batch = Batch(self, states)
        for flag, condition in self.task.latches:
            states = states | np.asarray(batch.value(condition), np.int64) << self.shifts[flag]
        return states


def _largest_in(expr: Expr) -> int:
    """No number that its evaluation meets is larger."""
    ends = [max(-part.low, part.high) for part in (expr, *expr.operands)]
    summands = [abs(n) * end for n, end in zip(expr.numbers, ends[1:], strict=False)]
    return max(*ends, *map(abs, expr.numbers), sum(summands) + abs(expr.number), len(expr.numbers))


class Batch:
    """The values of expressions in some states. A condition's are truth values."""

    def __init__(self, packing: Packing, states: States) -> None:
        self._packing, self._states = packing, states
        self._known: dict[Expr, Any] = {}

    def where(self, condition: Expr) -> States:
        if not condition.variables:
            return self._states if condition.number else self._states[:0]
        chosen: States = self._states[self.value(condition)]
        return chosen

    def value(self, expr: Expr) -> Any:
        if expr.op is Op.CONSTANT:
            return expr.number
        if expr in self._known:
            return self._known[expr]
        self._packing.budget.tick(
            (1 + len(expr.operands)) * (1000 + len(self._states)) // _STATES_A_TICK + 1
        )
        value = self._value(expr, [self.value(operand) for operand in expr.operands])
        if expr.op is not Op.AND:  # A guard is seldom met twice, and there are many.
            self._known[expr] = value
        return value

    def _value(self, expr: Expr, parts: list[Any]) -> Any:
        packing = self._packing
        if expr.op is Op.VARIABLE:
            bits = (self._states & packing.mask(expr.number)) >> packing.shifts[expr.number]
            return (bits + expr.low).astype(packing.number_type)
        if expr.op in (Op.AND, Op.OR):
            return reduce(operator.and_ if expr.op is Op.AND else operator.or_, parts)
        if expr.op is Op.NOT:
            return ~parts[0]
        if expr.op in (Op.EQUAL, Op.AT_MOST):
            return parts[0] == expr.number if expr.op is Op.EQUAL else parts[0] <= expr.number
        numbers: list[Any] = [np.asarray(part, packing.number_type) for part in parts]
        first, last = numbers[0], numbers[-1]
        match expr.op:
            case Op.SUM:
                return sum(
                    [n * part for n, part in zip(expr.numbers, numbers, strict=True)], expr.number
                )
            case Op.PRODUCT:
                return first * last
            case Op.IF:
                return np.where(first, numbers[1], last)
            case Op.LOOKUP:
                table = np.array([*expr.numbers, 0], packing.number_type)
                return table[np.where((first >= 0) & (first < len(expr.numbers)), first, -1)]
        divide = operator.floordiv if expr.op is Op.QUOTIENT else operator.mod
        return np.where(last == 0, 0, divide(first, np.where(last == 0, 1, last)))
