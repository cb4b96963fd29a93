"""A run of many cases: the counts, and the saving of disagreements."""

from __future__ import annotations

import gc
import os
import pickle
import shlex
import shutil
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from random import Random
from typing import Any, NamedTuple

from foeil_smt.api.loading import read_specification
from foeil_smt.differential.cases import Case, request_of, saved_case, saved_text
from foeil_smt.differential.comparison import (
    PEERS,
    Foreign,
    ForeignEngine,
    Panel,
    disagree,
    smt_takes,
)
from foeil_smt.differential.constructs import constructs_of, nodes_of
from foeil_smt.differential.families.mix import Ticket, tickets
from foeil_smt.differential.outputs import Summary
from foeil_smt.differential.shrinker import shrink
from foeil_smt.differential.triviality import is_trivial
from foeil_smt.differential.variations import self_contained_text, varied_case
from foeil_smt.logic.engine_interface import OPTIMISATIONS
from foeil_smt.queries.reproduce import command_words
from foeil_smt.queries.requests.options import amount, positive
from foeil_smt.queries.result import json_frame
from foeil_smt.reports.text import counted
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError
from foeil_smt.support.memory import share_of
from foeil_smt.support.output import write_whole
from foeil_smt.support.workers import run_all

_TALLIES = ("by_family", "by_query", "by_semiring", "by_answer", "by_operator", "by_participant",
            "by_optimisation")  # fmt: skip
_CASES_BETWEEN_RACES = 40
_MOST_SHRUNK = 5
_registered: dict[str, Foreign] = {}


def register_engine(
    name: str, engine: ForeignEngine | None, *, all_queries: bool = False, data: bool = False
) -> None:
    """Have `difftest` compare `engine` with ours, or with None stop doing so.

    It takes a `Case`, and returns a `Result`, a dictionary like its JSON, or None to decline.
    With `all_queries` it is asked `accepts`, `value`, `deadlockfree`, `states` and covers too.
    Only with `data` is it given cases that have variables, constants or families of ports.
    """
    if name.startswith(("automata", "smt", "auto, ")) or name in ("evaluator", *PEERS):
        raise UsageError(f"the name '{name}' is taken by one of the built-in participants")
    if not callable(engine or print):
        raise UsageError(f"an engine must be a function, not {engine!r}")
    if engine is None:
        _registered.pop(name, None)
    else:
        _registered[name] = Foreign(engine, all_queries, data)


@dataclass
class DifftestReport:
    """The counts of a run, and its saved disagreements.

    Each case is an agreement, a disagreement, or unknown: one that a participant left open.
    """

    seed: int
    cases: int = 0
    agreements: int = 0
    disagreements: int = 0
    unknown: int = 0
    nontrivial: int = 0
    failures: list[dict[str, Any]] = field(default_factory=list)
    _tallies: dict[str, Counter[str]] = field(
        default_factory=lambda: {t: Counter() for t in _TALLIES}
    )

    def to_json(self) -> dict[str, Any]:
        answer = "no" if self.disagreements else "yes" if self.agreements else "unknown"
        own = {name: value for name, value in vars(self).items() if name != "_tallies"}
        tallies = {name: dict(sorted(tally.items())) for name, tally in self._tallies.items()}
        return json_frame("difftest", answer, engine="both", **own, **tallies)

    def __str__(self) -> str:
        data = self.to_json()
        lines = [
            f"{counted(self.cases, 'case')} from seed {self.seed} ({self.nontrivial} non-trivial): "
            f"{counted(self.agreements, 'agreement')}, "
            f"{counted(self.disagreements, 'disagreement')}, "
            f"{self.unknown} unknown"
        ]
        for name in _TALLIES:
            counts = "; ".join(f"{key} {count}" for key, count in data[name].items())
            lines.append(f"{name.replace('_', ' ')}: {counts}")
        for failure in self.failures:
            lines += ["", f"case {failure['case']} is saved as {failure['file']}"]
            lines += [f"  {line}" for line in _answer_lines(failure["answers"])]
            lines.append(f"  to see it again: {failure['command']}")
        return "\n".join(lines)


class _Task(NamedTuple):
    """One case for a worker, which makes it from the ticket unless it is given."""

    panel: Panel
    ticket: Ticket
    model: str | None
    given: Case | None


class _Outcome(NamedTuple):
    case: Case
    family: str
    answers: dict[str, Summary]
    operators: set[str]
    effects: set[str]
    trivial: bool


def difftest(
    file: str | os.PathLike[str] | None = None,
    *,
    seed: int = 0,
    cases: int = 200,
    peers: Iterable[str] = (),
    families: Iterable[str] = (),
    out: str | os.PathLike[str] = ".",
    replay: bool = False,
    timeout: float = 10,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[dict[str, Any]], None] | None = None,
) -> DifftestReport:
    """Compare the engines on generated cases, or on variations of the model in `file`."""
    panel = _panel(
        {peers} if isinstance(peers, str) else set(peers),
        timeout,
        elsewhere=scheduler is not None or jobs not in (None, 1),
    )
    if isinstance(jobs, int) and jobs > 1:
        panel = replace(panel, max_memory=share_of(None, jobs))
    if os.path.exists(out) and not os.path.isdir(out):
        raise UsageError(f"cannot save disagreements in {out}: it is not a folder")
    text = None
    if file is not None:
        model = read_specification(file, Budget())
        text = model.source.text if replay else self_contained_text(model)
    if replay and text is None:
        raise UsageError("--replay needs the file of a saved disagreement")
    given = saved_case(text, str(file)) if replay and text else None
    count = 1 if given else positive(cases, "the number of cases")
    racing = replace(panel, racing=True)
    families = [families] if isinstance(families, str) else list(families)
    if families and text is not None:
        raise UsageError("give either a file or --family: a file's cases come from its sentences")
    tasks = [
        _Task(panel if n % _CASES_BETWEEN_RACES and not given else racing, ticket, text, given)
        for n, ticket in enumerate(islice(tickets(seed, families), count), 1)
    ]
    report = DifftestReport(seed)
    report._tallies["by_optimisation"].update(dict.fromkeys(OPTIMISATIONS, 0))
    failed: dict[int, _Outcome] = {}
    for index, outcome in run_all(_run_one, tasks, jobs, scheduler):
        _count(report, outcome)
        if outcome and disagree(outcome.answers):
            failed[index + 1] = outcome
        if progress:
            progress({"stage": "comparing", "done": report.cases, "of": count})
    for rank, (number, outcome) in enumerate(sorted(failed.items())):
        case, answers = outcome.case, outcome.answers
        if rank < _MOST_SHRUNK and not given:
            case, answers = _shrunk(outcome, panel)
        path = str(file) if given else _unused_path(out, f"disagreement-{seed}-{number}")
        with_peers = [word for peer in panel.peers for word in ("--with", peer)]
        command = shlex.join(["foeil", "difftest", "--replay", path, *with_peers])
        if not given:
            _save(case, answers, path, command)
        failure = {"case": number, "file": path, "command": command, "answers": answers}
        report.failures.append(failure | {"nodes": len(nodes_of(case))})
    return report


def _panel(peers: set[str], timeout: float, *, elsewhere: bool) -> Panel:
    for peer in sorted(peers):
        if peer not in PEERS:
            raise UsageError(f"unknown peer '{peer}'", hint=f"the peers are: {', '.join(PEERS)}")
        for program in [peer, *["gcc"] * (peer == "spin")]:
            if not shutil.which(program):
                hint = f"on Debian or Ubuntu: apt-get install {program}"
                raise UsageError(f"{program} is not installed", hint=hint)
    for name, engine in _registered.items() if elsewhere else ():
        try:
            portable = b"__main__" not in pickle.dumps(engine)
        except (pickle.PicklingError, AttributeError, TypeError):
            portable = False
        if not portable:
            raise UsageError(
                f"the engine '{name}' cannot be sent to another process",
                hint="define it at the top level of a module that the workers can import",
            )
    return Panel(amount(timeout, "the timeout"), tuple(sorted(peers)), dict(_registered))


def _run_one(task: _Task) -> _Outcome:
    if task.model is None:
        family, case = task.ticket.family, task.ticket.case()
    else:
        family, case = "file", task.given or varied_case(Random(task.ticket.seed), task.model)
    if task.panel.racing:
        gc.collect()  # Now and then, as a solver in a cycle is large but counts as one object.
    effects: set[str] = set()
    answers = task.panel.answers(case, effects)
    return _Outcome(case, family, answers, constructs_of(case), effects, is_trivial(case))


def _shrunk(outcome: _Outcome, panel: Panel) -> tuple[Case, dict[str, Summary]]:
    if not disagree(panel.answers(outcome.case)):
        panel = replace(panel, racing=True)
    case = shrink(outcome.case, lambda smaller: disagree(panel.answers(smaller)))
    return case, outcome.answers if case is outcome.case else panel.answers(case)


def _count(report: DifftestReport, outcome: _Outcome | None) -> None:
    report.cases += 1
    if outcome is None:
        report.unknown += 1
        report._tallies["by_answer"]["worker died"] += 1
        return
    known = {name: s["answer"] for name, s in outcome.answers.items() if s["answer"] != "unknown"}
    if disagree(outcome.answers):
        report.disagreements += 1
    elif len(known) < len(outcome.answers):
        report.unknown += 1
    else:
        report.agreements += 1
    report.nontrivial += not outcome.trivial
    tallies, case = report._tallies, outcome.case
    tallies["by_family"][outcome.family] += 1
    tallies["by_query"][case.query] += 1
    tallies["by_semiring"][case.options.get("semiring", "boolean")] += 1
    tallies["by_answer"][next(iter(known.values()), "unknown")] += 1
    tallies["by_operator"].update(outcome.operators)
    tallies["by_participant"].update(list(known))
    tallies["by_optimisation"].update(outcome.effects)


def _unused_path(folder: str | os.PathLike[str], stem: str) -> str:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot save disagreements in {folder}: {error.strerror}") from None
    while os.path.lexists(path := os.path.normpath(os.path.join(folder, f"{stem}.foeil"))):
        stem += "+"
    return path


def _answer_lines(answers: dict[str, Summary]) -> list[str]:
    return [f"{name}: {', '.join(f'{k} {v}' for k, v in s.items())}" for name, s in answers.items()]


def _save(case: Case, answers: dict[str, Summary], path: str, command: str) -> None:
    saved = saved_case(saved_text(case, []), path)
    specification, request = request_of(saved)
    request.engine = "both" if smt_takes(saved) else "automata"
    query = shlex.join(command_words(path, specification, request))
    comments = [f"To compare all participants: {command}", f"To ask the query: {query}"]
    write_whole(path, saved_text(case, [*comments, *_answer_lines(answers)]))
