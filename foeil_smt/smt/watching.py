"""Runs a solver in another thread, so that this one can watch the budget and hear Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

_POLL_SECONDS = 0.02
_SECONDS_TO_STOP = 0.2


def watched(solve: Callable[[], Any], interrupt: Callable[[], Any], poll: Callable[[], Any]) -> Any:
    """What `solve` returns or raises. If `poll` raises meanwhile, the solver is interrupted."""
    outcome: list[Any] = []
    finished = threading.Event()

    def run() -> None:
        try:
            outcome.append(solve())
        except Exception as error:
            outcome.append(error)
        finally:
            finished.set()

    def stop() -> None:
        # One interrupt is lost if it comes before the search has begun.
        while not finished.is_set():
            interrupt()
            finished.wait(_POLL_SECONDS)

    solving = threading.Thread(target=run, daemon=True)
    try:
        try:
            solving.start()
        except RuntimeError:
            raise MemoryError from None
        while not finished.wait(_POLL_SECONDS):
            poll()
    finally:
        if solving.is_alive() and not finished.is_set():
            # Z3 can be slow to stop on a large problem, and the caller should not wait for it.
            threading.Thread(target=stop, daemon=True).start()
            finished.wait(_SECONDS_TO_STOP)
    if isinstance(outcome[0], Exception):
        raise outcome.pop()
    return outcome[0]
