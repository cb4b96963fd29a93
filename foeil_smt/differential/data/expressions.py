"""Random well-typed expressions, as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from random import Random
from typing import NamedTuple

from foeil_smt.differential.dice import Dice

NUMBER, BOOL = "number", "bool"
"""Sorts. Any other is the name of a component type, or stands for an enumeration."""

_ORDERS = ("=", "=", "!=", "<", "<=", ">", ">=")
_RANGES = ("0..1", "0..2", "1..2", "-1..1")


class Operand(NamedTuple):
    text: str
    sort: str
    reads_state: bool = False


class Vocabulary(NamedTuple):
    """What an expression may mention."""

    operands: tuple[Operand, ...]
    fields: Mapping[str, Sequence[Operand]]
    """By component type, what can be said of an instance, for which `{}` stands."""
    tables: Sequence[str] = ()
    """Rows of numbers."""

    def with_name(self, name: str, sort: str) -> Vocabulary:
        """With a bound name or an instance, and all that can be said of it."""
        own = [field._replace(text=field.text.format(name)) for field in self.fields.get(sort, ())]
        return self._replace(operands=(*self.operands, Operand(name, sort), *own))

    def without_state(self) -> Vocabulary:
        """For a `where`, a weight or an initial value."""

        def static(operands: Sequence[Operand]) -> tuple[Operand, ...]:
            return tuple(operand for operand in operands if not operand.reads_state)

        fields = {name: static(own) for name, own in self.fields.items()}
        return Vocabulary(static(self.operands), fields, self.tables)


class ExpressionWriter(Dice):
    """Each condition reads a state if any can be read, so that it may stand for one step.

    Only what reads a state divides by zero or looks outside a table: elsewhere that is an error.
    """

    def __init__(self, random: Random, vocabulary: Vocabulary) -> None:
        super().__init__(random)
        self._vocabulary = vocabulary
        self._reads = [operand for operand in vocabulary.operands if operand.reads_state]

    def of_sort(self, sort: str, depth: int) -> str:
        if sort == NUMBER:
            return self.number(depth)
        if sort == BOOL:
            return self.condition(depth - 1) if depth else self._operand(BOOL)
        if depth and self.chance(30):
            return self._choice(self._operand(sort), self._operand(sort), depth)
        return self._operand(sort)

    def reading(self, sort: str, depth: int) -> str:
        """Like `of_sort`, but one that reads a state wherever one of that sort can be read."""
        reads = [read.text for read in self._reads if read.sort == sort]
        if sort == NUMBER and reads:
            return self.number(depth, self.pick(reads))
        return self.pick(reads) if reads and not depth else self.of_sort(sort, depth)

    def condition(self, depth: int) -> str:
        if depth == 0 or self.chance(45):
            return self._comparison(depth)
        shape = self.pick(("&", "|", "->", "!", "quantifier", "count", "sum", "=", "if"))
        if shape in ("quantifier", "count", "sum"):
            return self._about_several(shape, depth)
        first = self.condition(depth - 1)
        if shape == "!":
            return f"({self.pick(('!', 'not '))}{first})"
        second = self.condition(depth - 1)
        return (
            self._choice(first, second, depth) if shape == "if" else f"({first} {shape} {second})"
        )

    def number(self, depth: int, first: str | None = None) -> str:
        """An expression that has `first` in it."""
        if depth == 0:
            return first or self._operand(NUMBER)
        left, right = self.number(depth - 1, first), self.number(self.pick((0, 0, depth - 1)))
        shape = self.pick(("+", "-", "+", "*", "/", "%", "div", "min", "max", "abs", "negated",
                           "if", "table"))  # fmt: skip
        match shape:
            case "/" | "%":
                return f"({left} {shape} {self._divisor()})"
            case "div":
                return f"div({left}, {self._divisor()})"
            case "min" | "max":
                return f"{shape}({left}, {right})"
            case "abs":
                return f"abs({left} - {right})"
            case "negated":
                return f"(-{left})"
            case "if":
                return self._choice(left, right, depth)
            case "table":
                return f"({left} - {self._entry()})"
        return f"({left} {shape} {right})"

    def _comparison(self, depth: int) -> str:
        subject = self.pick(self._reads or self._vocabulary.operands[-3:])
        if subject.sort == NUMBER:
            left = self.number(depth, subject.text)
            return f"({left} {self.pick(_ORDERS)} {self.number(self.pick((0, 0, depth)))})"
        if subject.sort == BOOL:
            return self.pick((subject.text, f"(!{subject.text})"))
        other = self._operand(subject.sort)
        if subject.reads_state and subject.sort in self._vocabulary.fields and self.chance(30):
            other = "none"
        return f"({subject.text} {self.pick(('=', '!='))} {other})"

    def _about_several(self, shape: str, depth: int) -> str:
        name = f"k{len(self._vocabulary.operands)}"
        types = list(self._vocabulary.fields)
        domain = self.pick(types if self.chance(70) else _RANGES)
        vocabulary = self._vocabulary.with_name(name, domain if domain in types else NUMBER)
        binder = f"{name}: {domain}"
        if self.chance(30):
            guard = ExpressionWriter(self.random, vocabulary.without_state()).condition(0)
            binder += f" where {guard}"
        inner = ExpressionWriter(self.random, vocabulary)
        # The body is about the bound instance, if anything can be read of that.
        inner._reads = inner._reads[len(self._reads) :] or inner._reads
        if shape == "quantifier":
            return f"({self.pick(('forall', 'exists'))} {binder}. {inner.condition(depth - 1)})"
        if shape == "count":
            total = f"count({binder}. {inner.condition(depth - 1)})"
        else:
            summand = inner.reading(NUMBER, depth - 1)
            if self.chance(20) or not any(read.sort == NUMBER for read in inner._reads):
                summand = inner._choice(summand, "0", 1)
            total = f"sum({binder}. {summand})"
        return f"({self.pick(('', '', '2 * '))}{total} {self.pick(_ORDERS)} {self.number(0)})"

    def _choice(self, first: str, second: str, depth: int) -> str:
        return f"(if {self.condition(depth - 1)} then {first} else {second})"

    def _operand(self, sort: str) -> str:
        texts = [operand.text for operand in self._vocabulary.operands if operand.sort == sort]
        if sort == NUMBER and (not texts or self.chance(45)):
            return self.pick(("1", "0", "2", "1", "0", "2", "3", "(-1)", "(1 / 2)", "1.5"))
        return self.pick(texts + ["true", "false"] * (sort == BOOL))

    def _unsafe_number(self) -> str | None:
        """One that reads a state, and so may be a divisor or an index whatever its values."""
        numbers = [read.text for read in self._reads if read.sort == NUMBER]
        if not numbers:
            return None
        return self.pick(("{}", "{}", "({} + 1)", "({} - 1)", "({} / 2)")).format(
            self.pick(numbers)
        )

    def _divisor(self) -> str:
        unsafe = self._unsafe_number() if self.chance(50) else None
        return unsafe or self.pick(("2", "3", "2", "(-2)", "(3 / 2)"))

    def _entry(self) -> str:
        if not self._vocabulary.tables:
            return self._operand(NUMBER)
        instances = [read.text for read in self._reads if read.sort in self._vocabulary.fields]
        index = self.pick(instances) if instances and self.chance(40) else self._unsafe_number()
        return f"{self.pick(self._vocabulary.tables)}[{index or 1}]"
