"""A successor generator (Helmert, 2006): finds the few interactions that a vector may enable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

from foeil_smt.logic.states import States, Vector

T = TypeVar("T")


class SuccessorIndex(Generic[T]):
    """Files each item under the values that it needs some variables to have."""

    def __init__(self, states: States, items: Iterable[tuple[T, Mapping[int, int]]]) -> None:
        self._items: list[T] = []
        self._by_mask: dict[int, dict[int, list[int]]] = {}
        for number, (item, needed) in enumerate(items):
            bits = sum([states.fields[variable].bits(value) for variable, value in needed.items()])
            self._by_mask.setdefault(states.mask(needed), {}).setdefault(bits, []).append(number)
            self._items.append(item)

    def __len__(self) -> int:
        """How many look-ups a vector takes."""
        return len(self._by_mask)

    def at(self, vector: Vector) -> list[T]:
        """The items whose needs the vector meets, in their first order."""
        numbers = [n for mask, own in self._by_mask.items() for n in own.get(vector & mask, ())]
        return [self._items[number] for number in sorted(numbers)]
