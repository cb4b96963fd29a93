"""An architecture and a graph of states as plain data, for any format to draw."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

SUBJECTS = ("architecture", "states")
FORMATS = ("svg", "dot", "mmd", "puml")

_MOST_STATES_IN_A_BOX = 5
_MOST_PARTIES_NAMED = 4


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


def step_labels(steps: Sequence[Sequence[str]]) -> list[str]:
    """Short texts for steps, in which the many parties that take one port are counted.

    Steps that would then read the same also give the parties' indices.
    """
    parts: dict[str, tuple[tuple[str, str], int]] = {}
    for name in {name for step in steps for name in step}:
        owner, _, port = name.partition("].")
        kind, _, index = owner.partition("[")
        parts[name] = (kind, port), int(index)

    def label(step: Sequence[str], with_indices: bool) -> str:
        groups: dict[tuple[str, str], list[str]] = {}
        for name in step:
            groups.setdefault(parts[name][0], []).append(name)
        texts, crowds = [], []
        for (kind, port), names in groups.items():
            if len(names) <= _MOST_PARTIES_NAMED:
                texts += names
            else:
                indices = f"[{_ranges([parts[name][1] for name in names])}]" if with_indices else ""
                crowds.append(f"{len(names):,} × {kind}{indices}.{port}")
        return f"{{{', '.join(texts + crowds)}}}"

    short = [label(step, False) for step in steps]
    uses = Counter(short)
    return [
        label(s, True) if uses[text] > 1 else text for s, text in zip(steps, short, strict=True)
    ]


def _ranges(numbers: list[int]) -> str:
    """Such as `1..3, 7`, for ascending numbers."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs)
