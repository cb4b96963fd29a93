"""Strongly connected components (Tarjan, 1972), without recursion."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def components(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> Iterator[list[T]]:
    """The components that can be reached, each after all those that it leads to."""
    finished: set[T] = set()
    position: dict[T, int] = {}
    live: list[T] = []
    roots: list[int] = []
    path: list[tuple[int, Iterator[T]]] = [(-1, iter(starts))]
    while path:
        own, targets = path[-1]
        for target in targets:
            if target in position:
                while roots[-1] > position[target]:
                    roots.pop()
            elif target not in finished:
                position[target] = len(live)
                roots.append(len(live))
                path.append((len(live), iter(successors(target))))
                live.append(target)
                break
        else:
            path.pop()
            if roots and roots[-1] == own:
                members = live[roots.pop() :]
                del live[own:]
                for member in members:
                    del position[member]
                finished.update(members)
                yield members


def component_numbers(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> dict[T, int]:
    """For each node that can be reached, the number of its component."""
    found = enumerate(components(starts, successors))
    return {node: number for number, members in found for node in members}
