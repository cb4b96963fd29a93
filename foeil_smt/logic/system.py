"""The ports of an instantiated model, and the interactions and words made of them."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from foeil_smt.logic.states import States
from foeil_smt.support.errors import ModelError
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import two_initial_states

Letter = tuple[int, ...]
"""An interaction: the numbers of its ports, ascending."""
Word = tuple[Letter, ...]


class PortName(NamedTuple):
    type: str
    instance: int
    port: str

    @property
    def owner(self) -> str:
        return f"{self.type}[{self.instance}]"

    @property
    def family(self) -> str:
        """The port's name without its values."""
        return self.port.partition("[")[0]

    def __str__(self) -> str:
        return f"{self.owner}.{self.port}"


class System:
    """Numbers the ports by type, then instance, then port, each in the order of declaration."""

    def __init__(
        self,
        components: Mapping[str, tree.Component],
        counts: Mapping[str, int],
        weights: Mapping[tuple[str, str], Any],
        initially: Iterable[tree.State] = (),
    ) -> None:
        self.counts = {name: counts.get(name, 1) for name in components}
        self.declarations = {(c.name, p.name): p for c in components.values() for p in c.ports}
        self.overridden = dict(weights)
        self.weights = {key: p.weight for key, p in self.declarations.items()} | self.overridden
        self.port_names = {c.name: [p.name for p in c.ports] for c in components.values()}
        self.port_count = 0
        self._types: list[str] = []
        self._starts: list[int] = []
        self._first: dict[tuple[str, str], int] = {}
        for name, ports in self.port_names.items():
            if ports:
                self._types.append(name)
                self._starts.append(self.port_count)
                self._first |= {(name, p): self.port_count + i for i, p in enumerate(ports)}
                self.port_count += len(ports) * self.counts[name]
        self.states = States(components.values(), self.counts)
        self._start_in(initially)

    def _start_in(self, tests: Iterable[tree.State]) -> None:
        given: dict[range, tree.State] = {}
        for test in tests:
            self.require_instances(test)
            fact = self.states.fact(test.type, self.index(test.owner, {}), test.name)
            earlier = given.setdefault(self.states.siblings(fact), test)
            if earlier.name != test.name:
                raise two_initial_states(earlier, test)
            self.states.start_in(fact)

    def require_instances(self, node: tree.Formula) -> None:
        """Those that the node names by number, or by a bare port or state."""
        counts = self.counts
        if isinstance(node, tree.Port | tree.State) and not node.owner and counts[node.type] > 1:
            raise ModelError(
                f"the bare {'port' if isinstance(node, tree.Port) else 'state'} '{node.name}' "
                f"is ambiguous: {node.type} has {counts[node.type]} instances",
                node.span.place,
                f"write {node.type}[1].{node.name}, or {node.name}(x) under a quantifier",
            )
        for reference in map(tree.innermost, tree.references(node)):
            if isinstance(reference, tree.Instance) and reference.index > counts[reference.type]:
                hint = f"-r {reference.type}={reference.index} would fit"
                raise self.no_such_instance(reference, reference.index, hint)

    def no_such_instance(self, reference: tree.Reference, index: int, hint: str) -> ModelError:
        name, count = reference.type, self.counts[reference.type]
        message = f"there is no {name}[{index}]: {name} has {count} instance{'s' * (count > 1)}"
        return ModelError(message, reference.span.place, hint)

    def index(self, reference: tree.Reference | None, variables: Mapping[str, int]) -> int:
        """The number of an instance. None stands for the only one of its type."""
        if isinstance(reference, tree.Variable):
            return variables[reference.name]
        if reference is None or isinstance(reference, tree.Instance):
            return reference.index if reference else 1
        index, count = self.index(reference.of, variables), self.counts[reference.type]
        if isinstance(reference, tree.Next):
            return (index - 1 + reference.step) % count + 1
        if index > count:
            tie = f"instances {reference.type} = {reference.of.type}"
            hint = f"tie the counts with '{tie}', or narrow the range with 'where'"
            raise self.no_such_instance(reference, index, hint)
        return index

    def runs(self, word: Word) -> bool:
        return not self.states or len(self.states.run(word)) == len(word)

    def changes(self, word: Iterable[Letter]) -> list[dict[str, str]]:
        """For each step, as far as the word runs, the instances that it moves, and where to."""
        vectors = [self.states.initial, *self.states.run(word)]
        return [self.states.changes(before, after) for before, after in pairwise(vectors)]

    def port(self, type_name: str, instance: int, port: str) -> int:
        return self._first[type_name, port] + (instance - 1) * len(self.port_names[type_name])

    def name(self, port: int) -> PortName:
        position = bisect_right(self._starts, port) - 1
        ports = self.port_names[self._types[position]]
        instance, offset = divmod(port - self._starts[position], len(ports))
        return PortName(self._types[position], instance + 1, ports[offset])

    def weight(self, port: int) -> Any:
        """A number, None for a port without a weight, or what was given from Python."""
        name = self.name(port)
        return self.weights[name.type, name.family]

    def siblings(self, port: int) -> range:
        """The ports of the instance that has `port`."""
        position = bisect_right(self._starts, port) - 1
        width = len(self.port_names[self._types[position]])
        first = port - (port - self._starts[position]) % width
        return range(first, first + width)

    def instances(self) -> list[range]:
        """The ports of each instance that has any."""
        return [
            range(start + i * len(ports), start + (i + 1) * len(ports))
            for name, start in zip(self._types, self._starts, strict=True)
            for ports in [self.port_names[name]]
            for i in range(self.counts[name])
        ]

    def letter(self, ports: Iterable[int]) -> Letter | None:
        """The interaction of these ports, or None if two belong to one instance."""
        letter = tuple(sorted(set(ports)))
        for i in range(1, len(letter)):
            if letter[i] in self.siblings(letter[i - 1]):
                return None
        return letter

    def unspell(self, word: Iterable[Iterable[str]]) -> Word:
        """The reverse of `spell_word`."""
        names = [[re.split(r"\[|\]\.", port) for port in letter] for letter in word]
        return tuple(tuple(self.port(t, int(i), p) for t, i, p in letter) for letter in names)

    def spell(self, letter: Letter) -> list[str]:
        return [str(self.name(port)) for port in letter]

    def spell_word(self, word: Iterable[Letter]) -> list[list[str]]:
        return [self.spell(letter) for letter in word]


def interaction_text(ports: Iterable[str]) -> str:
    return "{" + ", ".join(ports) + "}"


def word_text(word: Iterable[Iterable[str]]) -> str:
    return " ".join(map(interaction_text, word))
