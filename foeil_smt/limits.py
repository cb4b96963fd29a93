"""The documented limits on input, and the stack room that input within them needs."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MAX_MODEL_BYTES = 4 * 2**20
MAX_NESTING = 500
MAX_INSTANCES = 10_000
DEFAULT_GROUND_SIZE = 5_000_000
DEFAULT_MAX_STATES = 2_000
MAX_CHECK_COMBINATIONS = 100_000
MAX_NUMBER_DIGITS = 100_000
MAX_VALUE_BITS = 2**21
MAX_GZIP_RATIO = 200
GZIP_FREE_BYTES = 128 * 2**20

_DEEP = 20_000_000
_lock = threading.Lock()
_users = 0
_usual_limit = 0


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lift the recursion limit while any thread is inside, and then restore it.

    Since Python 3.11 a call from Python to Python takes heap and no C stack, so a walk over a
    formula may recurse, provided that it does not recurse through C: use loops and list
    comprehensions there, never a generator expression, `map` or `functools.cache`.
    """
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
