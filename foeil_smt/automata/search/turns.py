"""Searches that take turns by work done and not by time, so that a query always gives one word."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

from foeil_smt.support.budget import Budget

T = TypeVar("T")


class Declined(Exception):
    """A search cannot answer, and leaves the race."""


class Entrant(NamedTuple):
    """Its work is charged `pace` times over, and it starts once the others have done `delay`."""

    search: Generator[None, None, Any]
    pace: int = 1
    delay: int = 0
    waits: Callable[[], bool] | None = None
    """While this holds, it puts off its turns."""


def racing(entrants: Sequence[Entrant], budget: Budget) -> Generator[None, None, Any]:
    """The outcome of the first to finish."""
    left, spent = list(entrants), [entrant.delay for entrant in entrants]
    while left:
        ready = [n for n, entrant in enumerate(left) if not (entrant.waits and entrant.waits())]
        turn = min(ready or range(len(left)), key=spent.__getitem__)
        before = budget.work
        try:
            next(left[turn].search)
        except StopIteration as done:
            return done.value
        except Declined:
            del left[turn], spent[turn]
            continue
        spent[turn] += 1 + (budget.work - before) * left[turn].pace
        yield
    raise Declined


def finished(search: Generator[None, None, T]) -> T:
    try:
        while True:
            next(search)
    except StopIteration as done:
        outcome: T = done.value
        return outcome
