"""What each port does to its instance, as a guarded command, and the runs that words make."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from foeil_smt.logic.exprs import ONE, Expr, Op
from foeil_smt.logic.layout import TypeLayout
from foeil_smt.logic.readers import Reader, Readers
from foeil_smt.logic.variables import StateName, StateVariable, Variables, Vector, facts_in
from foeil_smt.syntax.tree import Component

__all__ = ["Effect", "StateName", "StateVariable", "States", "Vector", "facts_in"]

_Successor = Callable[[Vector], Vector | None]


class Effect(NamedTuple):
    """What a port does. All of it reads the variables of the port's instance before the step."""

    guard: Expr
    updates: tuple[tuple[int, Expr], ...]
    """Simultaneous assignments. Where the guard holds, each value is within its variable's type."""
    intended: Expr
    """The guard, but for the ranges of variables, the ends of tables and division by zero."""


class States(Variables):
    """False if there is no variable and every word runs."""

    def __init__(self, components: Iterable[Component], counts: Mapping[str, int]) -> None:
        layouts, first_port = [], 0
        for component in components:
            layouts.append(TypeLayout(component, counts[component.name], first_port))
            first_port += len(component.ports) * counts[component.name]
        super().__init__(layouts)
        self.has_data = False
        """Whether some type has a `var`, a `when` or a `do`."""
        self.initial: Vector = sum(1 << facts.start for facts in self.instances())
        self._readers = Readers(self)
        self._moves: dict[int, dict[int, int] | None] = {}
        self._effects: dict[int, Effect] = {}
        self._successors: dict[int, _Successor] = {}

    def __bool__(self) -> bool:
        return self.count > 0 or self.has_data

    def start_in(self, fact: int) -> None:
        self.initial ^= (1 << self.current(self.initial, self.siblings(fact))) ^ (1 << fact)

    def reader(self, expr: Expr) -> Reader:
        """A fast function from a vector to the value of `expr` there."""
        return self._readers.of(expr)

    def moves(self, port: int) -> dict[int, int] | None:
        """The transitions of a port, from fact to fact, if it has any. Data is left out."""
        if port not in self._moves:
            found = None
            if self.of_port(port):
                layout, instance, offset = self.owner(port)
                found = {
                    self.fact(layout.name, instance, move.source): self.fact(
                        layout.name, instance, move.target
                    )
                    for move in layout.declaration(offset).transitions
                }
            self._moves[port] = found or None
        return self._moves[port]

    def effect(self, port: int) -> Effect:
        if port not in self._effects:
            self._effects[port] = self._transition(port)
        return self._effects[port]

    def _transition(self, port: int) -> Effect:
        """The part of a port's effect that concerns the state."""
        if not (moves := self.moves(port)):
            return Effect(ONE, (), ONE)
        facts, exprs = self.of_port(port), self.exprs
        guard = ONE if len(moves) == len(facts) else exprs.any_of(map(self.test, moves))
        if all(source == target for source, target in moves.items()):
            return Effect(guard, (), guard)
        state, some_target = self.variable_of(facts.start), next(iter(moves.values()))
        targets = [moves.get(fact, some_target) - facts.start for fact in facts]
        return Effect(guard, ((state, exprs.lookup(targets, self.read(state))),), guard)

    def after(self, vector: Vector, letter: Iterable[int]) -> Vector | None:
        """The vector after an interaction, or None if some party cannot take its port."""
        if self.has_data:
            return self._after_effects(vector, letter)
        # With transitions alone, a port changes two bits, and compiling it would not pay.
        for port in letter:
            if moves := self.moves(port):
                for source, target in moves.items():
                    if vector >> source & 1:
                        vector ^= (1 << source) ^ (1 << target)
                        break
                else:
                    return None
        return vector

    def _after_effects(self, vector: Vector, letter: Iterable[int]) -> Vector | None:
        for port in letter:
            successor = self._successors.get(port) or self._compile(port)
            if (following := successor(vector)) is None:
                return None
            vector = following
        return vector

    def _compile(self, port: int) -> _Successor:
        guard, updates, _ = self.effect(port)
        holds, changed = self.reader(guard), self.mask([variable for variable, _ in updates])
        fixed = sum([self.fields[v].bits(e.number) for v, e in updates if e.op is Op.CONSTANT])
        computed = [(self.fields[v].bits, self.reader(e)) for v, e in updates if e.variables]

        def successor(vector: Vector) -> Vector | None:
            if not holds(vector):
                return None
            following = vector & ~changed | fixed
            for bits, value in computed:
                following |= bits(value(vector))
            return following

        self._successors[port] = successor
        return successor

    def run(self, word: Iterable[Iterable[int]]) -> list[Vector]:
        """The vector after each step, as far as the word runs."""
        vectors, vector = [], self.initial
        for letter in word:
            if (following := self.after(vector, letter)) is None:
                break
            vectors.append(vector := following)
        return vectors
