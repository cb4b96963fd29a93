"""The components' states and variables along a word, as functions of its ports."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import pairwise

from foeil_smt.logic.exprs import Expr, Op, conjuncts
from foeil_smt.logic.states import Vector
from foeil_smt.smt.circuit import NO, YES, Assignment, Circuit, Literal
from foeil_smt.smt.data.arithmetic import Arithmetic
from foeil_smt.smt.data.expressions import SymbolicState
from foeil_smt.smt.data.numbers import Integer, OneHot, Order
from foeil_smt.smt.data.variables import Style, Usage


class Run:
    """Gates for the variables after each step, made on demand. They presume that the word runs.

    A variable has literals only for the values that so many steps can give it.
    """

    port: Callable[[int, int], Literal]
    """Set by the `LetterVariables` that this run belongs to."""

    def __init__(self, circuit: Circuit, usage: Usage, start: Vector | None = None) -> None:
        self.circuit = circuit
        self.arithmetic = Arithmetic(circuit, usage.unary)
        self.usage = usage
        self.ranges: Mapping[int, range] = {}
        """Where a variable is known to keep to fewer values than its type has."""
        self._states = usage.states
        self._start = self._states.initial if start is None else start
        self._histories: dict[int, list[Integer]] = {}
        self._after: dict[int, SymbolicState] = {}

    def start_with(self, variable: int, number: Integer) -> None:
        self._histories[variable] = [number]

    def after(self, position: int) -> SymbolicState:
        """The state after the step at `position`; -1 is before the first."""
        if position not in self._after:
            self._after[position] = SymbolicState(self.arithmetic, partial(self.number, position))
        return self._after[position]

    def number(self, position: int, variable: int) -> Integer:
        if variable not in self._histories:
            self.start_with(variable, self._first(variable))
        history = self._histories[variable]
        while len(history) <= position + 1:
            history.append(self._next(variable, history[-1], len(history) - 1))
        return history[position + 1]

    def values(self, variable: int) -> range:
        return self.ranges.get(variable) or self._states.variables[variable].values

    def updates(self, position: int, variable: int) -> list[tuple[Literal, Expr]]:
        """The values that the step may assign, each with the literal that says that it does."""
        found = []
        for update, ports in self.usage.updates(variable).items():
            if (taken := self.circuit.any_of([self.port(port, position) for port in ports])) != NO:
                found.append((taken, update))
        return found

    def _first(self, variable: int) -> Integer:
        return self.arithmetic.constant(self._states.value(self._start, variable))

    def _next(self, variable: int, old: Integer, position: int) -> Integer:
        circuit, values, before = self.circuit, self.values(variable), self.after(position - 1)
        circuit.budget.tick(4)
        cases = [
            (taken, self.arithmetic.within(before.number(update), values[0], values[-1]))
            for taken, update in self.updates(position, variable)
        ]
        cases.append((-circuit.any_of([taken for taken, _ in cases]), old))
        one_hot = self.usage.code(variable, values).style is Style.ONE_HOT
        new = self.arithmetic.select(cases, one_hot=one_hot)
        if isinstance(new, OneHot | Order) and self._states.variables[variable].name:
            circuit.budget.took_effect("unary")
        return new

    def require_enabled(self, ports: Iterable[int], position: int) -> None:
        """Let each of these ports be taken at `position` only if its guard holds."""
        before = self.after(position - 1)
        for port in ports if self._states else ():
            for part in conjuncts(self._states.effect(port).guard):
                ways = [before.holds(e) for e in (part.operands if part.op is Op.OR else [part])]
                if YES not in ways:
                    self.circuit.require(-self.port(port, position), *ways)

    def require_one_value(self) -> None:
        """Say that a variable has one value, which a solver would else learn at each step."""
        for history in self._histories.values():
            for number in history[1:]:
                if isinstance(number, OneHot):
                    self.circuit.require(*number.literals.values())
                    self.circuit.at_most_one(list(number.literals.values()))
                elif isinstance(number, Order):
                    for lower, higher in pairwise(number.literals):
                        self.circuit.require(lower, -higher)


class FreeStep(Run):
    """A step that need not run: each variable has any value before it, and any after it."""

    def _first(self, variable: int) -> Integer:
        circuit, code = self.circuit, self.usage.code(variable, self.values(variable))
        digits = [circuit.fresh() for _ in range(code.size)]
        circuit.require(code.is_valid(circuit, digits))
        return code.number(circuit, digits)

    def _next(self, variable: int, old: Integer, position: int) -> Integer:
        return self._first(variable)

    def vectors(self, assignment: Assignment) -> tuple[Vector, Vector]:
        """Those before and after it. What was not asked about has its initial value."""
        found = [self._start, self._start]
        for variable, history in self._histories.items():
            for i, number in enumerate(history):
                found[i] = self._states.with_value(found[i], variable, number.value(assignment))
        return found[0], found[1]
