"""The time and memory that a query may use, and the record of what it did use."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from foeil_smt.support.errors import OutOfBudget

T = TypeVar("T")

_WORK_BETWEEN_CHECKS = 200
_SECONDS_OF_A_LONG_SEARCH = 3
_SECONDS_BETWEEN_MEMORY_CHECKS = 0.03

TURN_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("TURN_CHECK", default=None)
"""Within a method of a portfolio: pauses the method if its turn is over."""
STOP_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("STOP_CHECK", default=None)
"""Within a task on a cluster: raises if nobody waits for its result any more."""


class AllowanceSpent(Exception):
    """An optional piece of work used up what `Budget.allowance` gave it."""


class Budget:
    """Every loop whose length the input decides calls `tick`, which raises when it must stop."""

    def __init__(self, timeout: float | None = None, max_memory: float | None = None) -> None:
        self.timeout = timeout or None
        self.reserve = 0.0
        """Seconds before the timeout at which it runs out already."""
        self.standing: dict[str, str] = {}
        """The best value and the bound so far, for those who watch."""
        self.work = 0
        self.counts: Counter[str] = Counter()
        self.effects: set[str] = set()
        self.seconds: dict[str, float] = {}
        self.current_stage = "starting"
        self.watchers: list[Callable[[Budget], None]] = []
        self.helpers: list[int] = []
        """Other processes, whose memory counts too, until `free_memory` ends them."""
        self.free_memory: Callable[[], None] = self.helpers.clear
        self._max_memory = max_memory
        self._memory_at_start: int | None = None
        self._next_check = _WORK_BETWEEN_CHECKS
        self._allowances: list[tuple[float, float, AllowanceSpent]] = []
        self.restart()

    def restart(self, already_spent: float = 0) -> None:
        self._stage_started = time.monotonic()
        self._started = self._stage_started - already_spent
        self._next_memory_check = self._stage_started + _SECONDS_BETWEEN_MEMORY_CHECKS

    def last_chance(self, seconds: float) -> None:
        """After running out, allow this much more time to make use of what was found."""
        self.timeout = max(self.elapsed + seconds, self.timeout or 0)
        self._max_memory, self.watchers = 0, []

    def discard_later(self, error: BaseException) -> None:
        """Freeing a long search takes seconds, which the caller should not wait for.

        The error's traceback holds the search, and a timer holds the error for a moment.
        """
        if self.elapsed > _SECONDS_OF_A_LONG_SEARCH and not isinstance(error, MemoryError):
            holder = threading.Timer(1.0, setattr, (error, "__traceback__", None))
            holder.daemon = True
            with suppress(RuntimeError):
                holder.start()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return float("inf") if self.timeout is None else self.timeout - self.elapsed

    def tick(self, work: int = 1) -> None:
        self.work += work
        if self.work >= self._next_check:
            self.check()

    def each(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            self.tick()
            yield item

    def took_effect(self, optimisation: str) -> None:
        """Record that the optimisation of this name changed what was done, for `difftest`."""
        self.effects.add(optimisation)

    def check(self) -> None:
        self._next_check = self.work + _WORK_BETWEEN_CHECKS
        now = time.monotonic()
        if self.timeout is not None and now - self._started > self.timeout - self.reserve:
            raise OutOfBudget(f"timeout of {self.timeout:g} s reached in {self.current_stage}")
        for work, deadline, spent in self._allowances:
            if self.work > work or now > deadline:
                raise spent
        if now >= self._next_memory_check:
            self._next_memory_check = now + _SECONDS_BETWEEN_MEMORY_CHECKS
            self._check_memory()
            for watcher in self.watchers:
                watcher(self)
        if stop_if_abandoned := STOP_CHECK.get():
            stop_if_abandoned()
        if pause_if_due := TURN_CHECK.get():
            pause_if_due()

    def _check_memory(self) -> None:
        from foeil_smt.support import (
            memory,  # A small query ends before its first look at the memory.
        )

        used = memory.used_by(None)
        if self._memory_at_start is None:
            self._memory_at_start = used
        if self._max_memory is None:
            self._max_memory = memory.default_limit()
        room = self._max_memory * memory.MEGABYTE - (used - self._memory_at_start)
        if self._max_memory and self.helpers and room < sum(map(memory.used_by, self.helpers)):
            self.free_memory()
        if self._max_memory and room < 0:
            raise OutOfBudget(
                f"memory limit of {self._max_memory:g} MB reached in {self.current_stage}"
            )

    @contextmanager
    def allowance(
        self, *, work: float = float("inf"), seconds: float = float("inf")
    ) -> Iterator[None]:
        """Abandon the block, silently, once it has used this much."""
        spent = AllowanceSpent()
        self._allowances.append((self.work + work, time.monotonic() + seconds, spent))
        try:
            yield
        except AllowanceSpent as error:
            if error is not spent:
                raise
        finally:
            self._allowances.pop()
            spent.__traceback__ = None

    def scope(self) -> tuple[int, str]:
        """How many allowances are open and which stage, for `set_aside` to go back to."""
        return len(self._allowances), self.current_stage

    @contextmanager
    def set_aside(self, allowances: int, stage: str) -> Iterator[None]:
        """While a method is paused, what others do is charged to none of its allowances."""
        own, work, started = self._allowances[allowances:], self.work, time.monotonic()
        del self._allowances[allowances:]
        try:
            with self.stage(stage):
                yield
        finally:
            work, seconds = self.work - work, time.monotonic() - started
            self._allowances += [(w + work, t + seconds, spent) for w, t, spent in own]

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the block's time to `name` and not to the stage around it."""
        outer = self.current_stage
        self._switch_to(name)
        try:
            yield
        finally:
            self._switch_to(outer)

    def _switch_to(self, name: str) -> None:
        now = time.monotonic()
        stage = self.current_stage
        self.seconds[stage] = self.seconds.get(stage, 0.0) + now - self._stage_started
        self.current_stage, self._stage_started = name, now

    def statistics(self) -> dict[str, Any]:
        seconds = {name: round(s, 4) for name, s in self.seconds.items() if name != "starting"}
        counts = {name: self.counts[name] for name in ("states", "constraints", "refinements")}
        return {"seconds": {**seconds, "total": round(self.elapsed, 4)}, **counts}
