"""Runs the `check` lines of models: a query for each check and each combination of counts."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any, Protocol

from foeil_smt.queries.asking import ask
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.requests.options import Options
from foeil_smt.queries.requests.request import MissingBound, OpenRange, Request
from foeil_smt.queries.result import EXIT_STATUS, Result, blank_result, json_frame, text_of
from foeil_smt.queries.vacuity.findings import Findings, common_to_all, identity
from foeil_smt.reports.checks import describe_checks, to_junit
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError, UsageError
from foeil_smt.support.limits import MAX_CHECK_COMBINATIONS
from foeil_smt.support.memory import share_of
from foeil_smt.support.workers import run_all
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_check, print_formula
from foeil_smt.syntax.resolver import Snapshot, Specification, reread
from foeil_smt.syntax.warnings import merged

_QUERIES = {
    "unsat": "sat", "equals": "equiv", "min": "optimize", "max": "optimize",
    "min average": "average", "max average": "average",
}  # fmt: skip


class Checked(Protocol):
    """What a check needs of its model."""

    _specification: Specification

    def _request(
        self, query: str, formulas: list[str | None], options: Options, **own: Any
    ) -> Request: ...


@dataclass(frozen=True)
class CheckReport:
    """The outcome of a model's checks, with a row for each check and combination of counts."""

    rows: list[dict[str, Any]]
    _engine: str
    _max_length: int | None
    _stats: list[dict[str, Any]]
    warnings: list[str]

    def __bool__(self) -> bool:
        raise TypeError("a report may be unknown, so it has no truth value: test report.answer")

    def __str__(self) -> str:
        return describe_checks(self.to_json(), text_of)

    @property
    def answer(self) -> str:
        """No if any row fails, else unknown if any is unknown, else yes."""
        statuses = {row["status"] for row in self.rows}
        return "no" if "fail" in statuses else "unknown" if "unknown" in statuses else "yes"

    @property
    def exit_status(self) -> int:
        return EXIT_STATUS[self.answer]

    @property
    def vacuous(self) -> list[dict[str, Any]] | None:
        """The vacuities of all checks. None if there are none, but some search was cut short."""
        found = {
            (row["file"], row["line"], row["check"], identity(vacuity)): vacuity
            | {"check": row["check"]}
            for row in self.rows
            for vacuity in row.get("vacuous") or ()
        }
        unfinished = any(
            row.get("vacuous", []) is None and row["status"] == "pass" for row in self.rows
        )
        return None if unfinished and not found else list(found.values())

    @property
    def stats(self) -> dict[str, Any]:
        """The time and work of all rows together."""
        seconds: Counter[str] = Counter()
        counts: Counter[str] = Counter()
        for stats in self._stats:
            seconds.update(stats.get("seconds", {}))
            counts.update({name: n for name, n in stats.items() if name != "seconds"})
        return {"seconds": {stage: round(s, 4) for stage, s in seconds.items()}, **counts}

    def to_json(self) -> dict[str, Any]:
        statuses = [row["status"] for row in self.rows]
        return json_frame(
            "check",
            self.answer,
            max_length=self._max_length,
            engine=self._engine,
            passed=statuses.count("pass"),
            failed=statuses.count("fail"),
            unknown=statuses.count("unknown"),
            checks=self.rows,
            vacuous=self.vacuous,
            warnings=self.warnings,
        )

    def to_junit(self) -> str:
        seconds = [stats.get("seconds", {}).get("total", 0.0) for stats in self._stats]
        return to_junit(self.rows, seconds, text_of)


def run_checks(
    models: Sequence[Checked],
    options: Options,
    jobs: int | None,
    scheduler: str | None,
    only: int | None = None,
) -> CheckReport:
    """Run the models' checks, or `only` one: here, in `jobs` processes or on a cluster."""
    if options.get("semiring") is not None:
        raise UsageError("a check names its own semiring", hint="write 'over S' in the check")
    planned = [(m._specification, request) for m in models for request in _requests(m, options)]
    planned = [each for each in planned if only in (None, each[1].check)]
    if isinstance(jobs, int) and (processes := min(jobs, len(planned))) > 1:
        for _, request in planned:
            request.max_memory = share_of(request.max_memory, processes)
    tasks = [(specification.snapshot, request) for specification, request in planned]
    results: dict[int, Result | None] = {}
    for index, outcome in run_all(_run_one, tasks, jobs, scheduler):
        results[index] = outcome
        report: Callable[[dict[str, Any]], None] | None = options.get("progress")
        if report:
            report({"stage": "checking", "done": len(results), "of": len(tasks)})
    rows, stats = [], []
    warnings = [model._specification.warnings for model in models]
    sweeps: dict[tuple[int, int], list[tuple[dict[str, Any], Result]]] = {}
    for index, (specification, request) in enumerate(planned):
        result = results[index]
        if result is None:
            result = replace(blank_result(specification, request), reason="its worker died")
        check = specification.checks[request.check or 0]
        rows.append(_row(check, request, result))
        stats.append(result.stats)
        of_this_count = [unused["message"] for unused in result._never_taken]
        warnings.append([each for each in result.warnings if each not in of_this_count])
        sweeps.setdefault((id(specification), id(check)), []).append((rows[-1], result))
    for sweep in sweeps.values():
        warnings.append(_settle_vacuity(sweep, strict=bool(options.get("strict"))))
        if failed := [row for row, _ in sweep if row["status"] == "fail"]:
            min(failed, key=lambda row: sum(row["instances"].values()))["smallest_failure"] = True
    engine = options.get("engine") or "auto"
    return CheckReport(rows, engine, options.get("max_length"), stats, merged(warnings))


def _settle_vacuity(sweep: list[tuple[dict[str, Any], Result]], *, strict: bool) -> list[str]:
    """Leaves in each row what holds at every count, and returns the sweep's plain warnings.

    A check that says something at one count says something, and so does one that fails.
    """
    if "vacuous" not in sweep[0][0]["result"]:
        return []
    common, warnings = common_to_all(
        [Findings([] if r.answer == "no" else r.vacuous, r._never_taken) for _, r in sweep]
    )
    for row, result in sweep:
        if result.vacuous is not None:
            own = {identity(vacuity): vacuity for vacuity in result.vacuous}
            row["result"]["vacuous"] = common and [own.get(identity(v), v) for v in common]
        row["vacuous"] = row["result"]["vacuous"]
        if strict and row["vacuous"]:
            row["status"] = "fail"
    return warnings


def _requests(model: Checked, options: Options) -> Iterator[Request]:
    for index, check in enumerate(model._specification.checks):
        ranges = {counts.type: counts.values() for counts in check.ranges}
        constants = {each.name: each.values for each in check.constants}
        sizes = [*map(len, ranges.values()), *map(len, constants.values())]
        if prod(sizes) > MAX_CHECK_COMBINATIONS:
            message = f"this check is past the limit of {MAX_CHECK_COMBINATIONS:,} combinations"
            raise LimitError(message, check.span.place)
        own: Options = {**options, "progress": None}
        own["semiring"] = check.semiring.name if check.semiring else None
        if check.within:
            own["max_length"] = check.within
            if options.get("length") or (options.get("min_length") or 1) > check.within:
                message = f"'within {check.within}' contradicts the lengths that were asked for"
                raise UsageError(message, check.span.place)
        formulas: list[str | None] = [print_formula(formula) for formula in check.formulas]
        goal = check.kind.split()[0] if check.relation else None
        query = _QUERIES.get(check.kind, check.kind)
        try:
            request = model._request(query, formulas, own, goal=goal, check=index)
        except MissingBound as error:
            raise UsageError(
                error.message, check.span.place, "end the check with 'within N'"
            ) from None
        for values, counts in product(product(*constants.values()), product(*ranges.values())):
            chosen: dict[str, Any] = dict(zip(constants, values, strict=True))
            row = replace(request, constants=request.constants | chosen)
            row.set_counts(
                {
                    c.type: n if c.last else OpenRange(n)
                    for c, n in zip(check.ranges, counts, strict=True)
                }
            )
            if not (QUERIES[query].takes_open_ranges or check.kind == "unsat"):
                row.refuse_open_ranges(f"'check {check.kind}'", check.span.place)
            yield row


@lru_cache(8)
def _specification(snapshot: Snapshot) -> Specification:
    return reread(snapshot, Budget())


def _run_one(task: tuple[Snapshot, Request]) -> Result:
    specification, request = _specification(task[0]), task[1]
    try:
        return ask(specification, request)
    except (ModelError, UsageError) as error:
        check = specification.checks[request.check or 0]
        values: dict[str, object] = {**request.instances, **request.constants}
        counts = ", ".join(f"{name} = {values[name]}" for name in _varied(check))
        hint = error.hint
        if counts and isinstance(error, ModelError):
            hint = f"the check at line {check.span.place.line} asks this for {counts}"
        raise type(error)(error.message, error.place or check.span.place, hint) from None


def _varied(check: tree.Check) -> list[str]:
    """The constants and the types in a check's `for`."""
    return [*[each.name for each in check.constants], *[counts.type for counts in check.ranges]]


def _rests_on_a_word(check: tree.Check, result: Result, holds: bool) -> bool:
    """Whether a row's verdict is shown by a word, and so would stand at any length bound."""
    if result.word is None or not check.relation or result.answer == "unbounded":
        return result.word is not None
    return holds == (check.kind.startswith("min") == (check.relation == "atmost"))


def _row(check: tree.Check, request: Request, result: Result) -> dict[str, Any]:
    holds = result.answer == ("no" if check.kind == "unsat" else "yes")
    if check.relation and result.answer == "unbounded":
        holds = check.relation == "atleast"
    elif check.threshold is not None and holds:
        compare = operator.le if check.relation == "atmost" else operator.ge
        holds = compare(result.value, check.threshold)
    place, data = check.span.place, result.to_json()
    return {
        "file": place.file,
        "line": place.line,
        "check": print_check(check),
        **({"within": check.within} if check.within else {}),
        "instances": result.instances,
        **({"constants": data["constants"]} if result.constants else {}),
        "varied": list(dict.fromkeys([*_varied(check), *request.open])),
        **({"open": request.open} if request.open else {}),
        "status": "unknown" if result.answer == "unknown" else "pass" if holds else "fail",
        "bounded": (result.max_length or result.min_length) is not None
        and not _rests_on_a_word(check, result, holds),
        "smallest_failure": False,
        "result": data | {"warnings": []},
    }
