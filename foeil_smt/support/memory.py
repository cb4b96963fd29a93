"""How much memory there is, and how much is in use."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MEGABYTE = 2**20


def used_by(pid: int | None) -> int:
    """None is this process."""
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def default_limit() -> int:
    """In MB: half of the least of the physical memory and of what this process may have."""
    limits = [psutil.virtual_memory().total, *cgroup_limits(Path("/"))]
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0) // 2 // MEGABYTE


def share_of(limit: float | None, processes: int) -> float:
    """What each of some processes may use, so that together they keep to a limit. 0 is none."""
    return round((default_limit() if limit is None else limit) / processes, 3)


def cgroup_limits(root: Path) -> Iterator[int]:
    """Of this process's group and of each above it, in either version of cgroups."""
    groups = {"": "", "memory": ""}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= {name: path for name in controllers.split(",") if name in groups}
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / controller / group / file).read_text())
