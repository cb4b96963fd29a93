"""Everything that is written to the terminal."""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import click

from foeil_smt.support.errors import printable

_COLOURS = {"yes": "green", "unbounded": "green", "no": "red", "unknown": "yellow", "error": "red",
            "warning": "yellow"}  # fmt: skip
_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _styled(text: str, kind: str, stream: TextIO) -> str:
    plain = os.environ.get("NO_COLOR") or not _is_terminal(stream)
    return text if plain else click.style(text, fg=_COLOURS[kind], bold=True)


def print_text(text: str, end: str = "\n") -> None:
    print(printable(text), end=end, flush=True)


def print_json(data: dict[str, Any]) -> None:
    print_text(json.dumps(data))


def print_verdict(text: str, answer: str) -> None:
    headline, newline, rest = printable(text).partition("\n")
    print(_styled(headline, answer, sys.stdout) + newline + rest, flush=True)


def print_statistics(seconds: dict[str, float], **counts: int) -> None:
    print_text("time: " + ", ".join(f"{stage} {s:.3f} s" for stage, s in seconds.items()))
    print_text("work: " + ", ".join(f"{n:,} {name}" for name, n in counts.items()))


def complain(kind: str, message: str) -> None:
    if sys.stderr:
        print(
            f"{_styled(kind, kind, sys.stderr)}: {printable(message)}", file=sys.stderr, flush=True
        )


@contextmanager
def progress_line() -> Iterator[Callable[[dict[str, Any]], None] | None]:
    """Shows on a terminal's stderr what is going on, once that has taken a second."""
    if not _is_terminal(sys.stderr):
        yield None
        return
    started = time.monotonic()
    due, shown = started + _QUIET_SECONDS, 0

    def update(state: dict[str, Any]) -> None:
        nonlocal due, shown
        if (now := time.monotonic()) < due:
            return
        counts = [f"{n:,} {name}" for name, n in state.items() if isinstance(n, int) and n]
        counts[:0] = [f"{name} {state[name][:16]}" for name in ("best", "bound") if name in state]
        detail = [f"{state['done']} of {state['of']}"] if "done" in state else counts
        text = ", ".join([f"{state['stage']}: {now - started:.0f} s", *detail])[:79]
        print(f"\r{text:<{shown}}", end="", file=sys.stderr, flush=True)
        due, shown = now + _SECONDS_BETWEEN_UPDATES, len(text)

    try:
        yield update
    finally:
        if shown:
            print(f"\r{'':<{shown}}\r", end="", file=sys.stderr, flush=True)
