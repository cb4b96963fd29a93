"""Runs the suites, and rewrites their tables in docs/performance.md."""

from __future__ import annotations

import argparse
import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil

from bench.report import TABLES, plot
from bench.suites import SUITES

ROOT = Path(__file__).parents[1]


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{os.cpu_count()} cores ({named[1] if named else platform.machine()}), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}, z3-solver {version('z3-solver')}."
    )


def _put(page: Path, name: str, text: str) -> None:
    marked = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)
    page.write_text(marked.sub(lambda _: text + "\n", page.read_text("utf-8")), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}")
    parser.add_argument("--redraw", action="store_true", help="reuse the last measurements")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suite: {', '.join(unknown)}")
    page = ROOT / "docs" / "performance.md"
    for name in arguments.suites or SUITES:
        raw = ROOT / "build" / f"bench-{name}.json"
        if not arguments.redraw:
            raw.parent.mkdir(exist_ok=True)
            raw.write_text(json.dumps(SUITES[name]()))
            _put(page, "machine", _machine())
        data = json.loads(raw.read_text())
        print(table := TABLES[name](data), end="\n\n")
        _put(page, name, table)
        if name == "reach":
            plot(data, page.with_name("reach.png"))


if __name__ == "__main__":
    main()
