"""A portfolio: several methods work on one question in turns, and the first to answer wins.

A method is a plain function that ticks a budget. It runs as a coroutine (a greenlet), which is
paused at a tick and later goes on from there. So methods may share what is only read, and caches
of finished results, but not a structure that one of them ticks in the middle of changing.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from greenlet import greenlet

from foeil_smt.support.budget import TURN_CHECK, Budget

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_WORK_A_TURN = 1000
_SECONDS_A_TURN = 0.005


class Declined(Exception):
    """A method cannot answer, and leaves the question to the others. The message may say why."""


@dataclass(frozen=True)
class Method(Generic[T_co]):
    """A member of a portfolio, and how it is scheduled."""

    run: Callable[[], T_co]
    weight: float | Callable[[], float] = 1
    """Its share of the work, against that of the others."""
    delay: float = 0
    """It starts when a method of weight 1 has had this much work, or this many seconds."""
    waits: Callable[[], bool] = lambda: False
    """While this holds it gives up its turns, unless every method does."""


def first_answer(
    methods: Mapping[str, Method[T]], budget: Budget, *, by_clock: bool = False
) -> tuple[str, T]:
    """The name of the first method to return, and its answer. The others are stopped.

    Turns are measured in work, so that a question always has the same answer, or `by_clock` for
    methods whose work is done in a solver. Any error but `Declined` ends the portfolio. If all
    decline, so does this, with their reasons.
    """
    members = [_Member(name, method, budget, by_clock) for name, method in methods.items()]
    reasons = []
    try:
        while members:
            ready = [member for member in members if not member.method.waits()]
            member = min(ready or members, key=lambda each: each.charged)
            try:
                answer = member.take_turn(may_wait=bool(ready))
                if member.is_finished:
                    return member.name, answer
            except Declined as reason:
                members.remove(member)
                reasons += [f"{member.name}: {reason}"] if reason.args else []
            budget.check()  # Here a portfolio that is itself a method ends its own turn.
    finally:
        # If an error is on its way, it holds their remains: see `Budget.discard_later`.
        _remains = [member.stop() for member in members]
    raise Declined(*["; ".join(reasons)] if reasons else [])


class _Member:
    """A method that is under way."""

    def __init__(self, name: str, method: Method[Any], budget: Budget, by_clock: bool) -> None:
        self.name, self.method = name, method
        self.charged = method.delay
        """What it has used, divided by its weight. The least charged goes next."""
        self._budget, self._scope = budget, budget.scope()
        self._clock = time.monotonic if by_clock else lambda: budget.work
        self._turn = _SECONDS_A_TURN if by_clock else _WORK_A_TURN
        self._turn_started, self._may_wait = 0.0, False
        self._context = copy_context()
        self._coroutine = greenlet(method.run)
        self._coroutine.gr_context = self._context

    @property
    def is_finished(self) -> bool:
        return bool(self._coroutine.dead)

    def take_turn(self, *, may_wait: bool) -> Any:
        """Run it for a while. The result is its answer, if it has then finished."""
        self._turn_started, self._may_wait = self._clock(), may_wait
        self._context.run(TURN_CHECK.set, self._pause_if_due)
        answer = self._coroutine.switch()
        weight = self.method.weight
        used = self._clock() - self._turn_started
        self.charged += used / (weight() if callable(weight) else weight)
        return answer

    def _pause_if_due(self) -> None:
        is_over = self._clock() - self._turn_started >= self._turn
        if is_over or (self._may_wait and self.method.waits()):
            with self._budget.set_aside(*self._scope):
                self._coroutine.parent.switch()

    def stop(self) -> object:
        """Unwind it, so that its `finally` clauses run. The result holds on to its data."""
        self._context.run(TURN_CHECK.set, None)
        return self._coroutine.throw() if self._coroutine else None
