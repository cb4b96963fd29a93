"""Random choices."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import TypeVar

T = TypeVar("T")


class Dice:
    """Makes random choices that Hypothesis can shrink.

    Each goes through `randrange`, with the plainest outcome at 0.
    """

    def __init__(self, random: Random) -> None:
        self.random = random

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.random.randrange(len(choices))]

    def chance(self, percent: int) -> bool:
        return self.random.randrange(100) >= 100 - percent

    def some(self, choices: Sequence[T], count: int) -> list[T]:
        """`count` distinct choices, in a random order."""
        left = list(choices)
        return [left.pop(self.random.randrange(len(left))) for _ in range(min(count, len(left)))]
