"""Two methods in one thread, each of which may be the first to answer."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from foeil_smt.support.budget import Budget

T = TypeVar("T")


class Share(Budget):
    """Draws on another budget, and is bound by the limits that that has now.

    The allowances that either side makes later are its own, so that one method may run from within
    the other's `tick` and neither is abandoned for the other's spending. With `between`, this side
    leads: it calls that at each check, and calls the whole's watchers.
    """

    def __init__(self, whole: Budget, between: Callable[[], None] | None = None) -> None:
        super().__init__(None, 0)
        self.counts, self.effects = whole.counts, whole.effects
        self._whole = whole
        self._between = between
        self._inherited = list(whole._allowances)
        self._passed_on = 0

    def check(self) -> None:
        whole = self._whole
        whole.work += self.work - self._passed_on
        self._passed_on = self.work
        later, whole._allowances = whole._allowances, self._inherited
        watchers, whole.watchers = whole.watchers, whole.watchers if self._between else []
        try:
            whole.check()
        finally:
            whole._allowances, whole.watchers = later, watchers
        super().check()
        if self._between:
            self._between()

    def _check_memory(self) -> None:
        """The whole has done so."""


class Finished(Exception):
    """The method that ran on the side has the answer."""

    def __init__(self, outcome: Any) -> None:
        self.outcome = outcome


def advance(method: Generator[None, None, T]) -> None:
    try:
        next(method)
    except StopIteration as done:
        raise Finished(done.value) from None


@contextmanager
def watching(budget: Budget, watcher: Callable[[Budget], None]) -> Iterator[None]:
    budget.watchers.append(watcher)
    try:
        yield
    finally:
        if watcher in budget.watchers:
            budget.watchers.remove(watcher)
