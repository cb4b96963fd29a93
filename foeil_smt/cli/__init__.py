"""The `foeil` command. It only reads arguments, calls the library and prints."""

from __future__ import annotations

import gc
import io
import os
import sys
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130
PIPE_CLOSED = 141
COMPLETION_VARIABLE = "_FOEIL_COMPLETE"


def main() -> NoReturn:
    try:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # A search makes millions of objects with few cycles, and scanning them costs a third of it.
        gc.set_threshold(200_000, 50, 1000)
        from foeil_smt.cli.application import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        _leave(INTERRUPTED)
    _leave(status)


def _leave(status: int) -> NoReturn:
    """Skips the interpreter's shutdown, which would free those objects one by one."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError, KeyboardInterrupt):
            stream.flush()
    os._exit(status)
