"""The measurements. Each suite returns plain data, which `report` turns into tables."""

from __future__ import annotations

import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench.contenders import ENGINES, FOEIL, PEERS, SPIN, can_take, is_installed, measure
from bench.families import FAMILIES, PROTOCOLS, Case, cases_in, cases_with_choices, wide_cases
from bench.processes import SECONDS, Run, run_capped
from bench.traces import blackboard_steps, dining_steps, write_log, write_trace
from foeil_smt.support.limits import MAX_INSTANCES

_EXACT_UP_TO = 16
_SMALLEST_PROTOCOL = 4
_READ_AS_DICTIONARIES = "import csv, sys\nfor row in csv.DictReader(open(sys.argv[1])): pass"


def _log(*parts: object) -> None:
    print(*parts, file=sys.stderr, flush=True)


def ladders() -> list[dict]:
    """A case runs on the engine that it names, or on `auto`."""
    limits = {"scale": SECONDS, "coupled": SECONDS, "proofs": SECONDS, "every": 30}
    sets = [(f"`{name}.jsonl`", cases_in(name), limit) for name, limit in limits.items()]
    sets += [("choices", cases_with_choices(), 2), ("wide", wide_cases(), SECONDS)]
    rows = []
    for name, cases, limit in sets:
        runs = []
        for case in cases:
            run = measure(case["options"].get("engine", "auto"), case, max(limit, SECONDS))
            runs.append(run._asdict() | {"case": case})
            _log(name, Path(case["file"]).stem, case["query"], case["instances"], run)
        rows.append({"name": name, "limit": limit, "runs": runs})
    return rows


def coupled() -> list[dict]:
    """Spin's one search of all states stands for both of our questions."""
    rows = []
    for protocol in PROTOCOLS:
        row: dict = {"name": protocol.file, SPIN: {}}
        if is_installed(SPIN):
            row[SPIN] = _climb(protocol.deadlock, _SMALLEST_PROTOCOL, SPIN)
        for question, case in (("deadlock", protocol.deadlock), ("property", protocol.proof)):
            row[question] = _climb(case, 100, "auto")
        reaches = [max(filter(row[q].get, row[q]), default=0) for q in ("deadlock", "property")]
        tenth = max(min(reaches) // 10, _SMALLEST_PROTOCOL)
        runs = [measure("auto", case(tenth)) for case in (protocol.deadlock, protocol.proof)]
        rows.append(row | {"tenth": tenth, "at a tenth": max(runs)._asdict()})
    return rows


def reach() -> dict[str, dict]:
    """For each family and contender: the run at each size tried, or None where it failed."""
    return {
        family.name: {
            contender: _climb(family.case, family.smallest, contender, exact=contender in PEERS)
            for contender in (*ENGINES, *filter(is_installed, PEERS))
            if can_take(contender, family.case(family.smallest))
        }
        for family in FAMILIES
    }


def _climb(
    case_at: Callable[[int], Case], smallest: int, contender: str, *, exact: bool = True
) -> dict[int, dict | None]:
    """Raises n until a run fails, then halves the gap: to the end if `exact`, or else once."""
    runs: dict[int, dict | None] = {}

    def answers(n: int) -> bool:
        case = case_at(n)
        if max(case["instances"].values()) > MAX_INSTANCES:
            return False
        run = measure(contender, case)
        runs[n] = None if run.failure else run._asdict()
        _log(Path(case["file"]).stem, case["query"], contender, n, run)
        return not run.failure

    def following(n: int) -> int:
        if contender == SPIN:
            return n + _SMALLEST_PROTOCOL
        return n + 1 if contender in PEERS and n < _EXACT_UP_TO else 2 * n

    good, n = 0, smallest
    while answers(n):
        good, n = n, following(n)
    while good and n - good > max(1, good // _EXACT_UP_TO):
        middle = (good + n) // 2
        good, n = (middle, n) if answers(middle) else (good, middle)
        if not exact:
            break
    return dict(sorted(runs.items()))


def _accepted(*arguments: str) -> Run:
    run = run_capped([*FOEIL, "accepts", *arguments, "--timeout", "0"], seconds=600)
    if not run.output.startswith("accepted"):
        raise SystemExit(f"the trace was not accepted: {run.output}")
    return run


def traces() -> list[dict]:
    rows = []
    systems = [("blackboard", "Source", blackboard_steps), ("dining", "Phil", dining_steps)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.txt")
        for model, type_name, steps_of in systems:
            runs = []
            for steps in (100_000, 1_000_000):
                write_trace(path, steps_of(10, steps))
                runs.append(_accepted(model, "-r", f"{type_name}=10", "--trace", str(path))[:2])
            rows.append({"model": model, "short": runs[0], "long": runs[1]})
    return rows


def logs() -> dict[str, tuple]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        write_log(path, cases=10_000, rows_each=100)
        plain = [sys.executable, "-c", _READ_AS_DICTIONARIES, str(path)]
        pairs = [
            (_accepted("dining", "--trace", str(path), "--case", "case")[:2], run_capped(plain)[:2])
            for _ in range(3)
        ]
    ours, theirs = zip(*pairs, strict=True)
    return {"foeil": sorted(ours)[1], "csv": sorted(theirs)[1]}


def startup() -> dict[str, float]:
    commands = {"foeil": [*FOEIL, "sat", "master_slave"], "python": [sys.executable, "-c", "pass"]}
    return {
        name: statistics.median(run_capped(command).seconds for _ in range(9))
        for name, command in commands.items()
    }


SUITES = {suite.__name__: suite for suite in (startup, traces, logs, ladders, coupled, reach)}
