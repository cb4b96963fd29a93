"""The search for a reach: the largest size of a question that a contender answers within the caps.

Each failure costs the whole time limit, so a search can start from the reach of the last run.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from pathlib import Path

from bench.contenders import measure
from bench.families import Case
from foeil_smt.support.limits import MAX_INSTANCES

Runs = dict[int, dict | None]
"""By size, the measurement, or None where there was no answer."""

_LAST_REACHES = Path(__file__).with_name("last_reaches.json")
_PRECISION = 8
"""A search ends when the gap is one, or at most the reach divided by this."""


def log(*parts: object) -> None:
    print(*parts, file=sys.stderr, flush=True)


def reach_of(runs: Runs) -> int:
    return max((int(size) for size, run in runs.items() if run), default=0)


def search(
    answers: Callable[[int], bool], start: int, smallest: int, *, creep: bool = False
) -> None:
    """Gallops away from `start` until the reach is bracketed, and then bisects.

    With `creep` it goes up by one, which suits a time that grows exponentially.
    """
    good, bad, size, step = smallest - 1, None, start, max(1, start // _PRECISION)
    while bad is None or bad - good > max(1, good // _PRECISION):
        good, bad = (size, bad) if answers(size) else (good, size)
        if bad is None:
            size = good + step
        else:
            size = max(bad - step, (good + bad) // 2) if good < smallest else (good + bad) // 2
        step *= 1 if creep and size < 2 * _PRECISION else 2


def runs_from(
    start: int,
    smallest: int,
    case_at: Callable[[int], Case],
    contender: str,
    *,
    creep: bool = False,
) -> Runs:
    runs: Runs = {}

    def answers(size: int) -> bool:
        case = case_at(size)
        if max(case["instances"].values(), default=0) > MAX_INSTANCES:
            return False
        run = measure(contender, case)
        runs[size] = None if run.failure else run._asdict()
        log(Path(case["file"]).stem, case["query"], contender, size, run)
        return not run.failure

    search(answers, start, smallest, creep=creep)
    return dict(sorted(runs.items()))


def runs_near_last_reach(case_at: Callable[[int], Case], contender: str) -> Runs:
    """Notes the new reach for the next run."""
    smallest, case = 2, case_at(2)
    key = f"{Path(case['file']).stem}, {case['query']}, {contender}"
    reaches = json.loads(_LAST_REACHES.read_text())
    runs = runs_from(reaches.get(key, smallest), smallest, case_at, contender)
    reaches[key] = max(reach_of(runs), smallest)
    _LAST_REACHES.write_text(json.dumps(reaches, indent=2, sort_keys=True) + "\n")
    return runs
