"""The search for a reach: the largest size of a question that a contender answers within the caps.

Each failure costs the whole time limit, so a search can start from the reach of the last run.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from bench.contenders import measure
from bench.families import Case, name_of
from foeil_smt.support.limits import MAX_INSTANCES

Runs = dict[int, dict | None]
"""By size, the measurement, or None where there was no answer."""

_LAST_REACHES = Path(__file__).with_name("last_reaches.json")
_PRECISION = 8
"""A search ends when the gap is one, or at most the reach divided by this."""
SIZES = (
    *range(2, 21),
    *[base << shift for shift in range(9) for base in (24, 32)],
    MAX_INSTANCES,
)
"""The sizes that are tried beside Spin and Storm."""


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


def walk(answers: Callable[[int], bool], sizes: Sequence[int], start: int) -> None:
    """Goes up from `start` until the first miss, or down from it until the first answer."""
    first = max([place for place, size in enumerate(sizes) if size <= start], default=0)
    upward = answers(sizes[first])
    for size in sizes[first + 1 :] if upward else reversed(sizes[:first]):
        if answers(size) != upward:
            return


def _recorder(runs: Runs, case_at: Callable[[int], Case], contender: str) -> Callable[[int], bool]:
    def answers(size: int) -> bool:
        case = case_at(size)
        if max(case["instances"].values(), default=0) > MAX_INSTANCES:
            return False
        run = measure(contender, case)
        runs[size] = None if run.failure else run._asdict()
        log(name_of(case), case["query"], contender, size, run)
        return not run.failure

    return answers


def runs_from(
    smallest: int, case_at: Callable[[int], Case], contender: str, *, creep: bool = False
) -> Runs:
    runs: Runs = {}
    search(_recorder(runs, case_at, contender), smallest, smallest, creep=creep)
    return dict(sorted(runs.items()))


def runs_near_last_reach(case_at: Callable[[int], Case], contender: str) -> Runs:
    """Notes the new reach for the next run."""
    runs: Runs = {}
    case = case_at(SIZES[0])
    key = f"{name_of(case)}, {case['query']}, {contender}"
    reaches = json.loads(_LAST_REACHES.read_text())
    walk(_recorder(runs, case_at, contender), SIZES, reaches.get(key, SIZES[0]))
    reaches[key] = max(reach_of(runs), SIZES[0])
    _LAST_REACHES.write_text(json.dumps(reaches, indent=2, sort_keys=True) + "\n")
    return dict(sorted(runs.items()))


def runs_that_agree(
    case_at: Callable[[int], Case], sizes: Sequence[int], contenders: Sequence[str]
) -> dict[str, Runs]:
    """Each starts from the least size, and must give the values of those before it."""
    runs: dict[str, Runs] = {contender: {} for contender in contenders}

    def with_known_value(size: int) -> Case:
        case = case_at(size)
        known = [{"value": each[size]["value"]} for each in runs.values() if each.get(size)]
        return case | {"expect": case["expect"] | known[0]} if known else case

    for contender in contenders:
        walk(_recorder(runs[contender], with_known_value, contender), sizes, sizes[0])
    return runs
