"""Exact arithmetic on coded numbers. No result overflows, as each gets the width that it needs.

Numbers with few values stay in unary, where a solver propagates best: a sum of conditions is then
a sequential counter (Sinz, 2005). Larger ones go to binary adders (Warners, 1998).
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import inf, prod

from foeil_smt.smt.circuit import NO, YES, Circuit, Literal
from foeil_smt.smt.data.numbers import Binary, Integer, OneHot, Order

Summands = Sequence[tuple[int, Integer]]
"""Numbers, each with its coefficient."""

_MOST_UNARY_VALUES = 128
_MOST_UNARY_PAIRS = 1000


class Arithmetic:
    def __init__(self, circuit: Circuit, unary: bool) -> None:
        self.circuit = circuit
        self._most_values = _MOST_UNARY_VALUES if unary else 1
        self._most_pairs = _MOST_UNARY_PAIRS if unary else 1

    def constant(self, value: int) -> Integer:
        return Order(self.circuit, [(value, YES)])

    def indicator(self, condition: Literal) -> Integer:
        return Order(self.circuit, [(0, YES), (1, condition)])

    def within(self, number: Integer, low: int, high: int) -> Integer:
        """The same number where it is in this range. Elsewhere it is anything."""
        if low <= number.low and number.high <= high:
            return number
        if number.high < low or high < number.low:
            return self.constant(low)
        low, high = max(low, number.low), min(high, number.high)
        if isinstance(number, Binary):
            return Binary(self.circuit, low, high, self.bits(number, low, high))
        kept = [value for value in number.values if low <= value <= high] or [low]
        if isinstance(number, OneHot):
            return OneHot(self.circuit, [(value, number.equal(value)) for value in kept])
        return Order(self.circuit, [(value, number.at_least(value)) for value in kept])

    def bits(self, number: Integer, low: int, high: int) -> list[Literal]:
        """Those of the number's distance from `low`, where it is between `low` and `high`."""
        if isinstance(number, Binary):
            return self._add_up(number.low, _weighted(1, number.bits), low, high)
        self.circuit.budget.tick(len(number.values))
        return [
            self.circuit.any_of([number.equal(v) for v in number.values if v - low >> i & 1])
            for i in range((high - low).bit_length())
        ]

    def select(self, cases: Iterable[tuple[Literal, Integer]], *, one_hot: bool = False) -> Integer:
        """The number of the case whose literal holds. Exactly one must."""
        circuit, cases = self.circuit, [case for case in cases if case[0] != NO]
        if one_hot:
            return OneHot(
                circuit, [(v, circuit.both(x, n.equal(v))) for x, n in cases for v in n.values]
            )
        if len(cases) == 1:
            return cases[0][1]
        if not any(isinstance(number, Binary) for _, number in cases):
            values = sorted({value for _, number in cases for value in number.values})
            if len(values) <= self._most_values:
                reached = [[circuit.both(x, n.at_least(v)) for x, n in cases] for v in values]
                return Order(circuit, zip(values, map(circuit.any_of, reached), strict=True))
        low, high = min(n.low for _, n in cases), max(n.high for _, n in cases)
        rows = [[circuit.both(x, bit) for bit in self.bits(n, low, high)] for x, n in cases]
        return Binary(circuit, low, high, list(map(circuit.any_of, zip(*rows, strict=True))))

    def choose(self, condition: Literal, then: Integer, otherwise: Integer) -> Integer:
        return self.select([(condition, then), (-condition, otherwise)])

    def linear(self, summands: Summands, constant: int = 0, near: int | None = None) -> Integer:
        """The sum. With `near`, it is only right in how it compares with that number."""
        if any(isinstance(number, Binary) for _, number in summands):
            return self._binary_sum(summands, constant)
        parts = [self._scaled(factor, number) for factor, number in summands]
        rest_low, rest_high = sum(part.low for part in parts), sum(part.high for part in parts)
        total = self.constant(constant)
        for done, part in enumerate(parts):
            if len(total.values) > self._most_values or not self._are_small(total, part):
                return self._binary_sum([(1, total), *summands[done:]], 0)
            rest_low, rest_high = rest_low - part.low, rest_high - part.high
            window = (-inf, inf) if near is None else (near - rest_high - 1, near - rest_low + 1)
            total = self._unary_sum(total, part, *window)
        return total

    def _are_small(self, *numbers: Integer) -> bool:
        """Whether it pays to go through each combination of their values."""
        if any(isinstance(number, Binary) for number in numbers):
            return False
        return prod(len(number.values) for number in numbers) <= self._most_pairs

    def _scaled(self, factor: int, number: Integer) -> Integer:
        if factor > 0:
            return Order(self.circuit, [(factor * v, number.at_least(v)) for v in number.values])
        descending = reversed(number.values)
        return Order(self.circuit, [(factor * v, -number.at_least(v + 1)) for v in descending])

    def _unary_sum(self, a: Integer, b: Integer, floor: float, ceiling: float) -> Integer:
        """The sum, raised to `floor` and cut at `ceiling`."""
        circuit, (few, many) = self.circuit, sorted([b, a], key=lambda n: len(n.values))
        sums = {int(min(max(u + v, floor), ceiling)) for u in few.values for v in many.values}

        def reaches(total: int) -> Literal:
            circuit.budget.tick(len(few.values))
            return circuit.any_of(
                [circuit.both(few.at_least(u), many.at_least(total - u)) for u in few.values]
            )

        return Order(circuit, [(total, reaches(total)) for total in sorted(sums)])

    def _binary_sum(self, summands: Summands, constant: int) -> Integer:
        low = constant + sum([min(factor * n.low, factor * n.high) for factor, n in summands])
        high = constant + sum([max(factor * n.low, factor * n.high) for factor, n in summands])
        constant += sum([factor * number.low for factor, number in summands])
        parts = [part for f, n in summands for part in _weighted(f, self.bits(n, n.low, n.high))]
        return Binary(self.circuit, low, high, self._add_up(constant, parts, low, high))

    def _add_up(
        self, constant: int, parts: Sequence[tuple[int, Literal]], low: int, high: int
    ) -> list[Literal]:
        """The bits of `constant` plus the weights of the true literals, counted from `low`."""
        circuit, width = self.circuit, (high - low).bit_length()
        constant += sum([weight for weight, _ in parts if weight < 0]) - low
        parts = [(constant, YES), *[(w, x) if w > 0 else (-w, -x) for w, x in parts]]
        bits: list[Literal] = []
        carries: list[Literal] = []
        for i in range(width):
            circuit.budget.tick(1 + len(parts) // 8)
            column = deque([x for w, x in parts if w >> i & 1 and x != NO] + carries or [NO])
            carries = []
            while len(column) > 1:
                a, b, c = column.popleft(), column.popleft(), column.popleft() if column else NO
                half = circuit.differ(a, b)
                column.append(circuit.differ(half, c))
                carries.append(circuit.either(circuit.both(a, b), circuit.both(half, c)))
            bits.append(column[0])
        return bits

    def _tabulated(self, function: Callable[..., int], *numbers: Integer) -> Integer:
        choices = product(*[[(v, number.equal(v)) for v in number.values] for number in numbers])
        ways = [
            (function(*[v for v, _ in choice]), self.circuit.all_of([x for _, x in choice]))
            for choice in self.circuit.budget.each(choices)
        ]
        return OneHot(self.circuit, ways)

    def lookup(self, table: Sequence[int], index: Integer) -> Integer:
        """The entry, or 0 outside the table."""
        inside = self.circuit.budget.each(range(max(index.low, 0), min(index.high + 1, len(table))))
        outside = self.circuit.either(-index.at_least(0), index.at_least(len(table)))
        return OneHot(self.circuit, [(0, outside), *[(table[i], index.equal(i)) for i in inside]])

    def product(self, a: Integer, b: Integer) -> Integer:
        if self._are_small(a, b):
            return self._tabulated(int.__mul__, a, b)
        of_a, of_b = [[(n.low, YES), *_weighted(1, self.bits(n, n.low, n.high))] for n in (a, b)]
        parts = [(u * v, self.circuit.both(x, y)) for u, x in of_a for v, y in of_b]
        corners = [u * v for u in (a.low, a.high) for v in (b.low, b.high)]
        low, high = min(corners), max(corners)
        return Binary(self.circuit, low, high, self._add_up(0, parts, low, high))

    def divided(self, a: Integer, b: Integer, *, remainder: bool) -> Integer:
        """The quotient, rounded down, or what that leaves. Both are 0 if `b` is."""
        if self._are_small(a, b):
            return self._tabulated(lambda u, v: divmod(u, v)[remainder] if v else 0, a, b)

        def mirrored(condition: Literal, number: Integer, offset: int = 0) -> Integer:
            if condition == NO:
                return number
            return self.choose(condition, self.linear([(-1, number)], offset), number)

        # a // b is -a // -b, and for a negative a and a positive b it is -1 - (-1 - a) // b.
        by_zero, by_negative = b.equal(0), -b.at_least(0)
        a, b = mirrored(by_negative, a), mirrored(by_negative, b)
        of_negative = -a.at_least(0)
        a, b = mirrored(of_negative, a, -1), self.within(b, 1, max(b.high, 1))
        times, left = self._long_division(self.within(a, 0, max(a.high, 0)), b)
        if remainder:
            left = self.choose(of_negative, self.linear([(1, b), (-1, left)], -1), left)
            result = mirrored(by_negative, self.within(left, 0, b.high - 1))
        else:
            result = mirrored(of_negative, times, -1)
        return self.choose(by_zero, self.constant(0), result)

    def _long_division(self, left: Integer, divisor: Integer) -> tuple[Integer, Integer]:
        """The quotient and remainder of a number that is not negative by a positive one."""
        most = left.high // divisor.low
        bits = []
        for i in reversed(range(most.bit_length())):
            less = self.linear([(1, left), (-(1 << i), divisor)])
            bits.append(fits := less.at_least(0))
            left = self.within(self.choose(fits, less, left), 0, (divisor.high << i) - 1)
        return Binary(self.circuit, 0, most, bits[::-1]), left


def _weighted(factor: int, bits: Sequence[Literal]) -> list[tuple[int, Literal]]:
    return [(factor << i, bit) for i, bit in enumerate(bits)]
