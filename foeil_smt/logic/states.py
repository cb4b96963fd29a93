"""The states of an instantiated model, and how interactions change them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from foeil_smt.syntax.tree import Component

Vector = int
"""The state of every instance that has any: the bit of each fact that holds is set."""


class StateName(NamedTuple):
    type: str
    instance: int
    state: str

    @property
    def owner(self) -> str:
        return f"{self.type}[{self.instance}]"

    def __str__(self) -> str:
        return f"{self.owner}.{self.state}"


class _Type(NamedTuple):
    component: Component
    states: dict[str, int]
    names: tuple[str, ...]
    instances: int
    first_port: int
    first_fact: int


class States:
    """A fact says that an instance is in a state. Facts are numbered by type, instance and state.

    False if no type has states.
    """

    def __init__(self, components: Iterable[Component], counts: Mapping[str, int]) -> None:
        self.count = 0
        self._by_name: dict[str, _Type] = {}
        first_port = 0
        for component in components:
            instances = counts[component.name]
            if names := component.states:
                states = {name: offset for offset, name in enumerate(names)}
                self._by_name[component.name] = _Type(
                    component, states, names, instances, first_port, self.count
                )
                self.count += len(names) * instances
            first_port += len(component.ports) * instances
        self._types = list(self._by_name.values())
        self._first_facts = [each.first_fact for each in self._types]
        self._first_ports = [each.first_port for each in self._types]
        self._moves: dict[int, dict[int, int] | None] = {}
        self.initial: Vector = sum(1 << facts.start for facts in self.instances())

    def __bool__(self) -> bool:
        return self.count > 0

    def start_in(self, fact: int) -> None:
        self.initial ^= (1 << self.current(self.initial, self.siblings(fact))) ^ (1 << fact)

    def fact(self, type_name: str, instance: int, state: str) -> int:
        of = self._by_name[type_name]
        return of.first_fact + (instance - 1) * len(of.names) + of.states[state]

    def _locate(self, fact: int) -> tuple[_Type, int, int]:
        of = self._types[bisect_right(self._first_facts, fact) - 1]
        return of, *divmod(fact - of.first_fact, len(of.names))

    def name(self, fact: int) -> StateName:
        of, instance, offset = self._locate(fact)
        return StateName(of.component.name, instance + 1, of.names[offset])

    def siblings(self, fact: int) -> range:
        """The facts of the instance that has `fact`."""
        of, _, offset = self._locate(fact)
        return range(fact - offset, fact - offset + len(of.names))

    def instances(self) -> list[range]:
        """The facts of each instance that has any."""
        return [
            range(of.first_fact + i * len(of.names), of.first_fact + (i + 1) * len(of.names))
            for of in self._types
            for i in range(of.instances)
        ]

    def ports_of(self, fact: int) -> range:
        of, instance, _ = self._locate(fact)
        width = len(of.component.ports)
        return range(of.first_port + instance * width, of.first_port + (instance + 1) * width)

    def of_port(self, port: int) -> range:
        """The facts of the instance that has `port`, which may be none."""
        position = bisect_right(self._first_ports, port) - 1
        if position >= 0:
            of = self._types[position]
            instance = (port - of.first_port) // len(of.component.ports)
            if instance < of.instances:
                return self.siblings(of.first_fact + instance * len(of.names))
        return range(0)

    def moves(self, port: int) -> dict[int, int] | None:
        """Where the port leads from each fact that allows it. None if it has no transitions."""
        if port not in self._moves:
            found = None
            if facts := self.of_port(port):
                of = self._locate(facts.start)[0]
                declared = of.component.ports[port - self.ports_of(facts.start).start]
                found = {
                    facts[of.states[move.source]]: facts[of.states[move.target]]
                    for move in declared.transitions
                }
            self._moves[port] = found or None
        return self._moves[port]

    def after(self, vector: Vector, letter: Iterable[int]) -> Vector | None:
        """The states after an interaction, or None if some party cannot take its port."""
        for port in letter:
            if moves := self.moves(port):
                for source, target in moves.items():
                    if vector >> source & 1:
                        vector ^= (1 << source) ^ (1 << target)
                        break
                else:
                    return None
        return vector

    def run(self, word: Iterable[Iterable[int]]) -> list[Vector]:
        """The states after each step, as far as the word runs."""
        vectors, vector = [], self.initial
        for letter in word:
            if (following := self.after(vector, letter)) is None:
                break
            vectors.append(vector := following)
        return vectors

    @staticmethod
    def current(vector: Vector, facts: range) -> int:
        """The one of an instance's facts that holds."""
        own = vector >> facts.start
        return facts.start + (own & -own).bit_length() - 1

    def changes(self, before: Vector, after: Vector) -> dict[str, str]:
        return {name.owner: name.state for name in map(self.name, facts_in(after & ~before))}


def facts_in(vector: Vector) -> Iterator[int]:
    digits = bin(vector)[:1:-1]
    fact = -1
    while (fact := digits.find("1", fact + 1)) >= 0:
        yield fact
