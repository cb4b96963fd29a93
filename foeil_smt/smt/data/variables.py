"""How the ports use each variable, and the code that suits it when its value is unknown."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.exprs import ZERO, Expr, ExprFactory, Op, required_values, subexprs
from foeil_smt.smt.circuit import YES, Circuit, Literal
from foeil_smt.smt.data.arithmetic import Arithmetic
from foeil_smt.smt.data.numbers import Binary, Integer, OneHot, Order

_MOST_ONE_HOT_VALUES = 256
_MOST_ORDERED_VALUES = 64


class Style(Enum):
    ONE_HOT = auto()
    ORDER = auto()
    BINARY = auto()


class Code(NamedTuple):
    """A way to spell any of `values` with a fixed list of literals, its digits."""

    style: Style
    values: range

    @property
    def size(self) -> int:
        steps = len(self.values) - 1
        return steps.bit_length() if self.style is Style.BINARY else len(self.marks)

    @property
    def marks(self) -> range:
        """In unary, the value that each digit speaks of."""
        return self.values if self.style is Style.ONE_HOT else self.values[1:]

    def number(self, circuit: Circuit, digits: Sequence[Literal]) -> Integer:
        if self.style is Style.ONE_HOT:
            return OneHot(circuit, zip(self.values, digits, strict=True))
        if self.style is Style.ORDER:
            return Order(circuit, zip(self.values, [YES, *digits], strict=True))
        return Binary(circuit, self.values[0], self.values[-1], digits)

    def digits(self, arithmetic: Arithmetic, number: Integer) -> list[Literal]:
        """The reverse of `number`."""
        if self.style is Style.BINARY:
            return arithmetic.bits(number, self.values[0], self.values[-1])
        return list(
            map(number.equal if self.style is Style.ONE_HOT else number.at_least, self.marks)
        )

    def meanings(self, exprs: ExprFactory, variable: Expr) -> list[Expr]:
        """What each digit says of the variable."""
        if self.style is Style.ONE_HOT:
            return [exprs.equal(variable, value) for value in self.marks]
        if self.style is Style.ORDER:
            return [exprs.negation(exprs.at_most(variable, value - 1)) for value in self.marks]
        distance, two = exprs.linear([(1, variable)], -self.values[0]), exprs.constant(2)
        shifted = [exprs.quotient(distance, exprs.constant(1 << i)) for i in range(self.size)]
        return [exprs.equal(exprs.remainder(each, two), 1) for each in shifted]

    def is_valid(self, circuit: Circuit, digits: Sequence[Literal]) -> Literal:
        """Whether the digits spell one of the values."""
        if self.style is Style.ONE_HOT:
            return circuit.exactly(1, digits)
        if self.style is Style.ORDER:
            return circuit.all_of([circuit.either(low, -high) for low, high in pairwise(digits)])
        return -Binary(circuit, 0, 2 ** len(digits) - 1, digits).at_least(len(self.values))


class Usage:
    """Reads the ports of an instance when one of its variables is first asked about."""

    def __init__(self, workspace: Workspace) -> None:
        self.states = workspace.system.states
        self.budget = workspace.budget
        self.unary = workspace.tuning.unary
        self._read: set[range] = set()
        self._updates: dict[int, dict[Expr, list[int]]] = {}
        self._counters: set[int] = set()

    def updates(self, variable: int) -> dict[Expr, list[int]]:
        """Each new value that the variable can get, with the ports that give it."""
        self._read_ports(variable)
        return self._updates.get(variable, {})

    def is_counter(self, variable: int) -> bool:
        """Whether it serves as a number. Other variables are only set, and tested for equality."""
        self._read_ports(variable)
        about = self.states.variables[variable]
        wide = len(about.values) > _MOST_ONE_HOT_VALUES
        return not about.facts and (wide or variable in self._counters)

    def code(self, variable: int, values: range) -> Code:
        """For a variable that keeps to these values."""
        if self.states.variables[variable].facts:
            return Code(Style.ONE_HOT, values)
        if not self.unary:
            return Code(Style.BINARY, values)
        if len(values) > 2 and not self.is_counter(variable):
            return Code(Style.ONE_HOT, values)
        return Code(Style.ORDER if len(values) <= _MOST_ORDERED_VALUES else Style.BINARY, values)

    def _read_ports(self, variable: int) -> None:
        states = self.states
        if (ports := states.variables[variable].ports) in self._read:
            return
        for port in self.budget.each(ports):
            guard, updates, _ = states.effect(port)
            before = required_values(guard)
            for target, value in updates if guard is not ZERO else ():
                if value.op is not Op.CONSTANT or value.number != before.get(target):
                    self._updates.setdefault(target, {}).setdefault(value, []).append(port)
                if any(part.op is Op.SUM for part in subexprs([value])):
                    self._counters.add(target)
            for part in subexprs([guard]) if states.has_data else ():
                if part.op is Op.AT_MOST:
                    self._counters |= part.variables
        self._read.add(ports)
