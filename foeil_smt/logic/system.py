"""The ports of an instantiated model, and the interactions and words made of them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from foeil_smt.syntax.tree import Component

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

    def __str__(self) -> str:
        return f"{self.owner}.{self.port}"


class System:
    """Numbers the ports by type, then instance, then port, each in the order of declaration."""

    def __init__(
        self,
        components: Mapping[str, Component],
        counts: Mapping[str, int],
        weights: Mapping[tuple[str, str], Any],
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

    def port(self, type_name: str, instance: int, port: str) -> int:
        return self._first[type_name, port] + (instance - 1) * len(self.port_names[type_name])

    def name(self, port: int) -> PortName:
        position = bisect_right(self._starts, port) - 1
        ports = self.port_names[self._types[position]]
        instance, offset = divmod(port - self._starts[position], len(ports))
        return PortName(self._types[position], instance + 1, ports[offset])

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

    def spell(self, letter: Letter) -> list[str]:
        return [str(self.name(port)) for port in letter]

    def spell_word(self, word: Iterable[Letter]) -> list[list[str]]:
        return [self.spell(letter) for letter in word]


def interaction_text(ports: Iterable[str]) -> str:
    return "{" + ", ".join(ports) + "}"


def word_text(word: Iterable[Iterable[str]]) -> str:
    return " ".join(map(interaction_text, word))
