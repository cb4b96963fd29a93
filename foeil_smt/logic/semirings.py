"""The `Semiring` interface and the seven built-in semirings. All arithmetic is exact."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from fractions import Fraction
from math import inf
from typing import Any, Generic, TypeVar

from foeil_smt.support.errors import LimitError, Place, UsageError, suggest
from foeil_smt.support.limits import MAX_VALUE_BITS
from foeil_smt.support.numerals import Number, format_number, simplest

T = TypeVar("T")


class Semiring(ABC, Generic[T]):
    """A commutative semiring. Subclass it and pass an instance as `semiring=`.

    Elements are compared with `==` and never changed in place.
    """

    name: str = "custom"
    zero: T
    one: T
    finite_lattice: bool = False
    """True for a finite distributive lattice of hashable elements: `equiv` then needs no bound."""

    @abstractmethod
    def plus(self, a: T, b: T) -> T: ...

    @abstractmethod
    def times(self, a: T, b: T) -> T: ...

    @abstractmethod
    def from_number(self, number: int | Fraction) -> T:
        """The element that a number in a model stands for. Raise ValueError if there is none."""

    def format(self, value: T) -> str:
        return str(value)


def add_all(semiring: Semiring[T], values: Iterable[T]) -> T:
    total = semiring.zero
    for value in values:
        total = semiring.plus(total, value)
    return total


def multiply_all(semiring: Semiring[T], values: Iterable[T]) -> T:
    product = semiring.one
    for value in values:
        product = semiring.times(product, value)
    return product


def repeated(semiring: Semiring[T], value: T, count: int) -> T:
    """The sum of `count` copies of `value`, for a count of any size from 1."""
    if count > 1 and isinstance(semiring, BuiltIn):
        return value if semiring.selects else semiring.times(value, count)
    return _by_doubling(semiring.plus, value, count)


def power(semiring: Semiring[T], value: T, count: int) -> T:
    return _by_doubling(semiring.times, value, count)


def _by_doubling(combine: Callable[[T, T], T], value: T, count: int) -> T:
    total = value
    for bit in bin(count)[3:]:
        total = combine(total, total)
        if bit == "1":
            total = combine(total, value)
    return total


def _multiply(a: Number, b: Number) -> Number:
    product = a * b
    if product.numerator.bit_length() + product.denominator.bit_length() > MAX_VALUE_BITS:
        raise LimitError(f"a value is past the limit of {MAX_VALUE_BITS:,} bits")
    return product


def _add(a: Any, b: Any) -> Any:
    # An infinity must not meet a large number: Python would convert that to a float.
    if type(a) is float:
        return a
    return b if type(b) is float else a + b


def _divide(a: Number, b: Number) -> Number:
    return simplest(Fraction(a, b))


class BuiltIn(Semiring[Any]):
    """A semiring of rational numbers, with what the optimisers need to know of it."""

    def __init__(
        self,
        name: str,
        plus: Callable[[Any, Any], Any],
        times: Callable[[Any, Any], Any],
        zero: Any,
        one: Any,
        weights: str,
        admits: Callable[[Number], bool],
    ) -> None:
        self.name, self.zero, self.one = name, zero, one
        self._plus, self._times, self._weights, self._admits = plus, times, weights, admits
        self.selects = "min" if plus is min else "max" if plus is max else None
        """The goal for which a word's value is that of its best derivation, if any."""
        self.product = "sum" if times is _add else "min" if times is min else "product"
        self.finite_lattice = times is min
        self.divide: Callable[[Any, Any], Any] | None = None
        if times is not min:
            self.divide = operator.sub if times is _add else _divide

    def plus(self, a: Any, b: Any) -> Any:
        return self._plus(a, b)

    def times(self, a: Any, b: Any) -> Any:
        return self._times(a, b)

    def from_number(self, number: int | Fraction) -> Any:
        if self is BOOLEAN:
            return 1
        if not self._admits(number):
            raise ValueError(f"its weights are {self._weights}")
        return simplest(number)

    def format(self, value: Any) -> str:
        return str(value) if isinstance(value, float) else format_number(value)

    def derivation_bounds(self, goal: str) -> bool:
        """Whether no word's value is better for `goal` than the best of its derivations."""
        return bool(self.selects) or (self is NATURAL and goal == "min")

    def __reduce__(self) -> tuple[Any, ...]:
        return semiring_named, (self.name,)


def _is_natural(number: Number) -> bool:
    return number >= 0 and number.denominator == 1


BOOLEAN = BuiltIn("boolean", max, min, 0, 1, "ignored", lambda n: True)
NATURAL = BuiltIn("natural", operator.add, _multiply, 0, 1, "0, 1, 2, ...", _is_natural)
RATIONAL = BuiltIn("rational", operator.add, _multiply, 0, 1, "any number", lambda n: True)
MIN_PLUS = BuiltIn("min-plus", min, _add, inf, 0, "0 or more", lambda n: n >= 0)
MAX_PLUS = BuiltIn("max-plus", max, _add, -inf, 0, "0 or more", lambda n: n >= 0)
VITERBI = BuiltIn("viterbi", max, _multiply, 0, 1, "from 0 to 1", lambda n: 0 <= n <= 1)
FUZZY = BuiltIn("fuzzy", max, min, 0, 1, "from 0 to 1", lambda n: 0 <= n <= 1)

BUILT_IN = {s.name: s for s in (BOOLEAN, NATURAL, RATIONAL, MIN_PLUS, MAX_PLUS, VITERBI, FUZZY)}
_BY_ANY_NAME = BUILT_IN | {"real": RATIONAL, "tropical": MIN_PLUS, "arctic": MAX_PLUS}


def semiring_named(name: str, place: Place | None = None) -> BuiltIn:
    if name not in _BY_ANY_NAME:
        hint = suggest(name, _BY_ANY_NAME, "semirings")
        raise UsageError(f"unknown semiring '{name}'", place, hint)
    return _BY_ANY_NAME[name]


def element(semiring: Semiring[T], weight: Any) -> T:
    """The element for a port's weight: absent, a number, or an element given from Python."""
    if weight is None:
        return semiring.one
    if isinstance(weight, int | Fraction):
        return semiring.from_number(weight)
    if isinstance(semiring, BuiltIn):
        raise ValueError("its weights are numbers")
    own: T = weight
    return own
