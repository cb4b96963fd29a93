"""A whole number as literals: in the one-hot (direct) code, the order code, or in binary."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from foeil_smt.smt.circuit import NO, YES, Assignment, Circuit, Literal


class Integer(ABC):
    """It has one of `values`, which ascend from `low` to `high`."""

    def __init__(self, circuit: Circuit, values: Sequence[int]) -> None:
        self.circuit = circuit
        self.values = values
        self.low, self.high = values[0], values[-1]

    @abstractmethod
    def equal(self, value: int) -> Literal: ...

    @abstractmethod
    def at_least(self, value: int) -> Literal: ...

    @abstractmethod
    def value(self, assignment: Assignment) -> int:
        """Its value in a model. This makes no gates."""


class OneHot(Integer):
    """A literal for each value, which says that the number is that."""

    def __init__(self, circuit: Circuit, ways: Iterable[tuple[int, Literal]]) -> None:
        """A value may come with several literals, of which any one gives it."""
        self.literals = circuit.union([{value: literal} for value, literal in ways])
        if len(self.literals) < 2:
            self.literals = {min(self.literals, default=0): YES}
        super().__init__(circuit, list(self.literals))

    def equal(self, value: int) -> Literal:
        return self.literals.get(value, NO)

    def at_least(self, value: int) -> Literal:
        return self._from_each[bisect_left(self.values, value)] if value > self.low else YES

    @cached_property
    def _from_each(self) -> list[Literal]:
        descending = reversed(self.literals.values())
        return list(accumulate(descending, self.circuit.either, initial=NO))[::-1]

    def value(self, assignment: Assignment) -> int:
        return next(value for value, literal in self.literals.items() if assignment(literal))


class Order(Integer):
    """A literal for each value, which says that the number is at least that."""

    def __init__(self, circuit: Circuit, steps: Iterable[tuple[int, Literal]]) -> None:
        """The values must ascend. The first needs no literal, and is given `YES`."""
        values: list[int] = []
        self.literals: list[Literal] = []
        for value, literal in steps:
            if not values or literal == YES:
                values, self.literals = [value], [YES]
            elif literal == self.literals[-1]:
                values[-1] = value
            elif literal != NO:
                values.append(value)
                self.literals.append(literal)
        super().__init__(circuit, values)

    def equal(self, value: int) -> Literal:
        return self.circuit.both(self.at_least(value), -self.at_least(value + 1))

    def at_least(self, value: int) -> Literal:
        return self.literals[bisect_left(self.values, value)] if value <= self.high else NO

    def value(self, assignment: Assignment) -> int:
        return self.values[sum(map(assignment, self.literals[1:]))]


class Binary(Integer):
    """The bits of the number's distance from `low`, the least significant first."""

    def __init__(self, circuit: Circuit, low: int, high: int, bits: Sequence[Literal]) -> None:
        super().__init__(circuit, range(low, high + 1))
        self.bits = bits

    def equal(self, value: int) -> Literal:
        if not self.low <= value <= self.high:
            return NO
        wanted = value - self.low
        return self.circuit.all_of([x if wanted >> i & 1 else -x for i, x in enumerate(self.bits)])

    def at_least(self, value: int) -> Literal:
        if not self.low < value <= self.high:
            return YES if value <= self.low else NO
        circuit, wanted, enough = self.circuit, value - self.low, YES
        for i, bit in enumerate(self.bits):
            enough = circuit.both(bit, enough) if wanted >> i & 1 else circuit.either(bit, enough)
        return enough

    def value(self, assignment: Assignment) -> int:
        return self.low + sum([assignment(bit) << i for i, bit in enumerate(self.bits)])
