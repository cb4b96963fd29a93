"""An architecture and a graph of states as plain data, for any format to draw."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

SUBJECTS = ("architecture", "states")
FORMATS = ("svg", "dot", "mmd", "puml")

_MOST_STATES_IN_A_BOX = 5


class Box(NamedTuple):
    """An instance, or with a number of `instances` all those of a type."""

    name: str
    ports: list[str]
    instances: int | None = None

    @property
    def title(self) -> str:
        return self.name if self.instances is None else f"{self.name} ×{self.instances:,}"

    def lines(self, state: Mapping[str, str]) -> list[str]:
        """What a state says of the instance, or how many of the type are in each of its states."""
        if self.instances is None:
            own = [
                (key[len(self.name) + 1 :], v)
                for key, v in state.items()
                if key.startswith(self.name)
            ]
            return [f"{name} = {value}" if name else value for name, value in own]
        prefix = f"{self.name}["
        tally = Counter(
            [v for key, v in state.items() if key.startswith(prefix) and key[-1] == "]"]
        )
        return [f"{n:,} {value}" for value, n in tally.most_common(_MOST_STATES_IN_A_BOX)]


class End(NamedTuple):
    """Where a connector meets a port. `note` says how many instances do, or that they only may."""

    box: int
    port: str
    note: str = ""


class Architecture(NamedTuple):
    title: str
    boxes: list[Box]
    connectors: list[tuple[End, ...]]


class StateNode(NamedTuple):
    lines: list[str]
    mark: str | None
    """`deadlock`, `end`, or `cut` for one whose steps are not all drawn."""


class StateGraph(NamedTuple):
    """Node 0 is the start."""

    title: str
    nodes: list[StateNode]
    arcs: list[tuple[int, int, list[str]]]
