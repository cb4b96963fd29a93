"""Runs a command in its own process, under caps on time and on memory."""

from __future__ import annotations

import subprocess
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

SECONDS = 10
MEGABYTES = 2048


class Run(NamedTuple):
    """`stopped` names the cap that was reached, if any. Memory includes child processes."""

    seconds: float
    megabytes: float
    output: str
    stopped: str | None
    status: int


def run_capped(command: list[str], seconds: float = SECONDS, folder: str | None = None) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, cwd=folder)
        peak, stopped, family = 0.0, None, [process]
        while process.poll() is None and not stopped:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family) / 2**20)
            elapsed = time.perf_counter() - started
            stopped = "memory" if peak > MEGABYTES else "time" if elapsed > seconds else None
            time.sleep(0.005 if elapsed < 1 else 0.02)
        elapsed = time.perf_counter() - started
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        status = process.wait()
        output.seek(0)
        return Run(elapsed, peak, output.read(), stopped, status)
