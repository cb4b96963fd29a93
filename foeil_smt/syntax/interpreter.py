"""The value of an expression, by the definitions applied to its tree.

Constants, counts, types, weights and `where` are worked out here for everyone. With a way to read
variables, it also is the reference evaluator's own reading of conditions and assignments.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE, MAX_VALUE_BITS
from foeil_smt.support.numerals import Number, format_number, simplest
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax.expression_tree import Expression

Value = Number | tuple["Value", ...]
"""A truth value is a `bool` or 0 or 1, an instance its index, `none` 0, and a table a tuple."""
Environment = dict[str, Any]
"""The value of each bound name."""

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_STRICT: dict[str, Callable[..., Number]] = {
    **COMPARISONS,
    "+": lambda *summands: sum(summands), "neg": operator.neg, "*": operator.mul,
    "/": Fraction, "%": operator.mod, "div": operator.floordiv,
    "min": min, "max": max, "abs": abs, "!": operator.not_, "index": int,
    "next": lambda index, size: index and index % size + 1,
    "prev": lambda index, size: index and (index - 2) % size + 1,
}  # fmt: skip


class Undefined(ModelError):
    """An expression divides by zero or looks outside a table."""


class Values(NamedTuple):
    """The values of a type, as numbers. The first few may have names."""

    numbers: range
    labels: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return max(0, self.numbers.stop - self.numbers.start)

    def has(self, value: Number) -> bool:
        return isinstance(value, int) and value in self.numbers

    def spell(self, value: Number) -> str:
        named = isinstance(value, int) and 0 <= value < len(self.labels)
        return self.labels[int(value)] if named else format_number(value)


class Interpreter:
    def __init__(
        self, counts: Mapping[str, int], overrides: Mapping[str, Value] | None = None
    ) -> None:
        self.counts = counts
        self._constants = dict(overrides or {})
        self._budget = Budget()
        self._read: Callable[[ex.Read, int], int] | None = None
        self._fixed_calls: dict[tuple[Any, ...], Value] = {}
        self._calls: dict[tuple[Any, ...], Value] = {}

    def on(self, budget: Budget) -> Interpreter:
        """This interpreter, with its work charged to a budget."""
        other = copy(self)
        other._budget = budget
        return other

    def reading(self, read: Callable[[ex.Read, int], int]) -> Interpreter:
        """This interpreter in one state, where `read` gives what an instance of some index has."""
        other = copy(self)
        other._read, other._calls = read, {}
        return other

    def constant(self, declaration: ex.ConstantDeclaration) -> Value:
        if declaration.name not in self._constants:
            self._constants[declaration.name] = self.fixed(declaration.value, {})
        return self._constants[declaration.name]

    def fixed(self, node: Expression, bound: Environment) -> Any:
        """The value of a part that reads no state. If it has none, the model is at fault."""
        try:
            return self.value(node, bound)
        except Undefined as error:
            raise ModelError(error.message, error.place, error.hint) from None

    def number(self, node: Expression, bound: Environment) -> Number:
        number: Number = self.fixed(node, bound)
        return number

    def value(self, node: Expression, bound: Environment) -> Any:
        match node:
            case ex.Variable():
                return bound[node.name]
            case ex.Operation():
                return self._operation(node, bound)
            case ex.Literal():
                return node.text == "true" if node.text in ("true", "false") else node.value
            case ex.ConstantUse():
                return self.constant(node.declaration)
            case ex.Read() if self._read:
                return self._read(node, self.index(node.owner, bound))
            case ex.Application():
                return self._application(node, bound)
            case ex.Lookup():
                return self._entry(
                    node, self.value(node.table, bound), self.value(node.index, bound)
                )
            case ex.Size():
                return self.counts[node.type]
            case ex.Aggregate():
                return self._aggregate(node, bound)
            case ex.Table():
                return tuple([self.value(row, bound) for row in node.rows])
            case ex.Instance() | ex.Next() | ex.Counterpart() | ex.Indexed():
                return self.index(node, bound)
        raise ModelError(f"{node.span.quoted} has no value outside a run", node.span.place)

    def index(self, reference: ex.Reference | None, bound: Environment) -> int:
        """The number of an instance. None stands for the only one of its type."""
        if isinstance(reference, ex.Variable):
            return int(bound[reference.name])
        if reference is None:
            return 1
        count = self.counts[reference.type]
        match reference:
            case ex.Next():
                return (self.index(reference.of, bound) - 1 + reference.step) % count + 1
            case ex.Instance():
                index: Number = reference.index
            case ex.Counterpart():
                index = self.index(reference.of, bound)
            case ex.Indexed():
                index = self.number(reference.index, bound)
        if not (isinstance(index, int) and 1 <= index <= count):
            raise _no_such_instance(reference, index, count)
        return index

    def values(self, domain: ex.Domain, bound: Environment) -> Values:
        match domain:
            case ex.NamedDomain():
                return self.values(domain.meaning, {})
            case ex.Instances():
                numbers = range(0 if domain.optional else 1, self.counts[domain.type] + 1)
                return Values(numbers, ("none",) * domain.optional)
            case ex.Enumeration():
                return Values(range(len(domain.names)), domain.names)
            case ex.Booleans():
                return Values(range(2), ("false", "true"))
        return Values(range(self._end(domain.low, bound), self._end(domain.high, bound) + 1))

    def _end(self, node: Expression, bound: Environment) -> int:
        if not isinstance(end := self.number(node, bound), int):
            message = f"a range has whole ends, but {node.span.quoted} is {format_number(end)}"
            raise ModelError(message, node.span.place, "div(a, b) rounds down")
        return end

    def assignments(
        self, variables: tuple[ex.Variable, ...], outer: Environment
    ) -> Iterator[Environment]:
        """Each choice of values, in lexicographic order, and all in one dictionary."""
        inner = dict(outer)

        def choose(position: int) -> Iterator[Environment]:
            variable = variables[position]
            earlier = outer | {v.name: inner[v.name] for v in variables[:position]}
            for value in self.values(ex.domain_of(variable), earlier).numbers:
                self._budget.tick()
                inner[variable.name] = value
                yield from choose(position + 1) if position + 1 < len(variables) else [inner]

        return choose(0)

    def range_of(self, node: ex.Aggregate, outer: Environment) -> Iterator[Environment]:
        for tried, inner in enumerate(self.assignments(node.variables, outer)):
            if tried > DEFAULT_GROUND_SIZE:
                message = f"this range is past the limit of {DEFAULT_GROUND_SIZE:,} values"
                raise LimitError(message, node.span.place)
            if node.guard is None or self.fixed(node.guard, inner):
                yield inner

    def _operation(self, node: ex.Operation, bound: Environment) -> Number:
        symbol, operands = node.operator, node.operands
        if symbol == "if":
            chosen = operands[1] if self.value(operands[0], bound) else operands[2]
            result: Number = self.value(chosen, bound)
            return result
        if symbol in ("&", "|", "->"):
            for operand in operands[:-1]:
                if bool(self.value(operand, bound)) == (symbol == "|"):
                    return symbol != "&"
            return bool(self.value(operands[-1], bound))
        try:
            result = _STRICT[symbol](*[self.value(operand, bound) for operand in operands])
        except ZeroDivisionError:
            message = f"{node.span.quoted} divides by zero{_given(bound)}"
            raise Undefined(
                message, node.span.place, "exclude the case with 'if', or a guard"
            ) from None
        if symbol in ("*", "/") and _bits(result) > MAX_VALUE_BITS:
            message = f"a value is past the limit of {MAX_VALUE_BITS:,} bits"
            raise LimitError(message, node.span.place)
        return result if isinstance(result, int) else simplest(result)

    def _aggregate(self, node: ex.Aggregate, bound: Environment) -> Number:
        total: Number = 0
        for inner in self.range_of(node, bound):
            value = self.value(node.body, inner)
            if node.kind in ("count", "sum"):
                total += value
            elif bool(value) == (node.kind == "exists"):
                return bool(value)
        return simplest(total) if node.kind in ("count", "sum") else node.kind == "forall"

    def _application(self, node: ex.Application, bound: Environment) -> Value:
        function, arguments = node.function, [self.value(each, bound) for each in node.arguments]
        known = self._calls if function.reads_state else self._fixed_calls
        if (key := (function, *arguments)) not in known:
            self._budget.tick()
            names = [parameter.name for parameter in function.parameters]
            known[key] = self.value(function.body, dict(zip(names, arguments, strict=True)))
        return known[key]

    def _entry(self, node: ex.Lookup, table: tuple[Value, ...], index: Number) -> Value:
        if isinstance(index, int) and 1 <= index <= len(table):
            return table[index - 1]
        size = f"{len(table)} {'entry' if len(table) == 1 else 'entries'}"
        raise Undefined(
            f"{node.span.quoted} looks outside its table: the index is {format_number(index)}, "
            f"and the table has {size} there",
            node.span.place,
            "a table counts from 1"
            if index < 1
            else "the table is too short: add entries, or use fewer instances or a smaller range",
        )


def _bits(number: Number) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


def _given(bound: Environment) -> str:
    numbers = [f"{name} = {format_number(n)}" for name, n in bound.items() if isinstance(n, Number)]
    return f" for {', '.join(numbers)}" if numbers else ""


def _no_such_instance(reference: ex.Reference, index: Number, count: int) -> ModelError:
    name, hint = reference.type, "narrow the range with 'where'"
    if isinstance(reference, ex.Instance):
        hint = f"-r {name}={index} would fit"
    elif isinstance(reference, ex.Counterpart):
        hint = f"tie the counts with 'instances {name} = {reference.of.type}', or {hint}"
    elif index == 0:
        hint = f"instances count from 1, and 'none' is not one: {hint}"
    has = f"{name} has {count} instance{'s' * (count > 1)}"
    return ModelError(
        f"there is no {name}[{format_number(index)}]: {has}", reference.span.place, hint
    )
