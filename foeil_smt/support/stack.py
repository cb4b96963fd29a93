"""The stack room that input within the limits needs, without harm to a host's other threads."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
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
    with _for_this_thread() if _own_counters() else _for_the_process():
        yield


def _own_counters() -> ctypes.Array[ctypes.c_int] | None:
    """The depth that this thread has left, and its limit, where CPython 3.11 keeps them.

    There the limit guards the C stack too, so to raise it for other threads could crash them.
    Later versions guard the C stack by other means.
    """
    if sys.version_info >= (3, 12) or sys.implementation.name != "cpython":
        return None
    if not hasattr(_own, "counters"):
        state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
        offset = 3 * ctypes.sizeof(ctypes.c_void_p) + 2 * ctypes.sizeof(ctypes.c_int)
        found = (ctypes.c_int * 2).from_address(state + offset)
        _own.counters = found if 0 < found[0] < found[1] == sys.getrecursionlimit() else None
    counters: ctypes.Array[ctypes.c_int] | None = _own.counters
    return counters


@contextmanager
def _for_this_thread() -> Iterator[None]:
    """The limit stays and the depth seems less, or else a late import could not be compiled."""
    counters = _own.counters
    room = _DEEP if counters[0] <= counters[1] else 0
    counters[0] += room
    try:
        yield
    finally:
        counters[0] -= room


@contextmanager
def _for_the_process() -> Iterator[None]:
    global _users, _usual_limit
    with _lock:
        if _users == 0:
            _usual_limit = sys.getrecursionlimit()
            sys.setrecursionlimit(max(_usual_limit, _DEEP))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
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

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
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
