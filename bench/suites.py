"""The measurements. Each suite returns plain data, which `report` turns into tables."""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
from pathlib import Path

from bench.contenders import ENGINES, FOEIL, PEERS, can_take, is_installed, measure
from bench.families import FAMILIES, Family
from bench.processes import run_capped
from bench.traces import write_trace
from foeil_smt.limits import MAX_INSTANCES

_EXACT_UP_TO = 16


def _log(*parts: object) -> None:
    print(*parts, file=sys.stderr, flush=True)


def ladder() -> list[dict]:
    rows = []
    for line in Path(__file__).with_name("scale.jsonl").read_text().splitlines():
        case = json.loads(line)
        runs = {e: measure(e, case)._asdict() for e in ENGINES if can_take(e, case)}
        _log(case["file"], case["query"], runs)
        rows.append({"case": case, "runs": runs})
    return rows


def reach() -> dict[str, dict]:
    """For each family and contender: the time at each size tried, or None where it failed."""
    return {
        family.name: {
            contender: _climb(family, contender)
            for contender in (*ENGINES, *filter(is_installed, PEERS))
            if can_take(contender, family.case(family.smallest))
        }
        for family in FAMILIES
    }


def _climb(family: Family, contender: str) -> dict[int, float | None]:
    """Doubles n until a run fails, then halves the gap: a peer's to the end, and ours once.

    So a ratio of reaches errs in the peer's favour.
    """
    times: dict[int, float | None] = {}

    def answers(n: int) -> bool:
        case = family.case(n)
        if max(case["instances"].values()) > MAX_INSTANCES:
            return False
        run = measure(contender, case)
        times[n] = None if run.failure else run.seconds
        _log(family.name, contender, n, run)
        return not run.failure

    good, n = 0, family.smallest
    while answers(n):
        good, n = n, n + 1 if contender in PEERS and n < _EXACT_UP_TO else 2 * n
    while good and n - good > max(1, good // _EXACT_UP_TO):
        middle = (good + n) // 2
        good, n = (middle, n) if answers(middle) else (good, middle)
        if contender in ENGINES:
            break
    return dict(sorted(times.items()))


def traces() -> list[dict]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.txt")
        for steps in (100_000, 1_000_000):
            write_trace(path, 10, steps)
            command = [*FOEIL, "accepts", "blackboard", "-r", "Source=10", "--trace", str(path)]
            run = run_capped([*command, "--timeout", "0"], seconds=600)
            if not run.output.startswith("accepted"):
                raise SystemExit(f"the trace was not accepted: {run.output}")
            rows.append({"steps": steps, "seconds": run.seconds, "megabytes": run.megabytes})
    return rows


def startup() -> dict[str, float]:
    commands = {"foeil": [*FOEIL, "sat", "master_slave"], "python": [sys.executable, "-c", "pass"]}
    return {
        name: statistics.median(run_capped(command).seconds for _ in range(9))
        for name, command in commands.items()
    }


SUITES = {"startup": startup, "traces": traces, "ladder": ladder, "reach": reach}
