"""The stack room that input within the limits needs, without harm to a host's other threads."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")

_DEEP = 20_000_000
_STACK_BYTES = 16 * 2**20
_lock = threading.Lock()
_own = threading.local()
_users = 0
_usual_limit = 0


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lift the recursion limit, and then restore it.

    Since Python 3.11 a call from Python to Python takes heap and no C stack, so a walk over a
    formula may recurse, provided that it does not recurse through C: use loops and list
    comprehensions there, never a generator expression, `map` or `functools.cache`.
    """
    if getattr(_own, "is_deep", False):
        yield
        return
    with _lock:
        _lift()
    _own.is_deep = True
    try:
        yield
    finally:
        _own.is_deep = False
        with _lock:
            _restore()


def _lift() -> None:
    """In 3.11 the limit guards the C stack too, but a thread keeps the one that it set itself.

    So another thread puts the process's limit back at once. Later versions have one limit for all
    threads, and guard the C stack by other means.
    """
    global _users, _usual_limit
    if not _users:
        _usual_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(_usual_limit, _DEEP))
    if sys.version_info < (3, 12):
        with suppress(RuntimeError):
            restorer = threading.Thread(target=sys.setrecursionlimit, args=(_usual_limit,))
            restorer.start()
            restorer.join()
    else:
        _users += 1


def _restore() -> None:
    global _users
    _users = max(0, _users - 1)
    if not _users:
        sys.setrecursionlimit(_usual_limit)


def on_a_full_stack(work: Callable[[], T]) -> T:
    """Any thread but the main one may have a small stack, so it waits for a roomier one."""
    if threading.current_thread() is threading.main_thread() or getattr(_own, "is_roomy", False):
        return work()
    outcomes: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        _own.is_roomy = True
        try:
            outcomes.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    with _lock, suppress(RuntimeError):
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)
    if thread.ident is None:
        return work()
    thread.join()
    if errors:
        raise errors.pop()
    return outcomes[0]
