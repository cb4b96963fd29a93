"""The participants for a case with an open range: each method of proof, and each small count."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from foeil_smt.differential.cases import Case, request_of
from foeil_smt.differential.outputs import Participants, Summary
from foeil_smt.logic.engine_interface import ABSTRACTIONS, Tuning
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.every import attempt_at
from foeil_smt.queries.result import Result
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import OutOfBudget
from foeil_smt.support.stack import deep_recursion

_LARGEST_COUNT = 6
# Where no method applies, the sweep takes all the time that it is given.
_SHARE_OF_THE_TIMEOUT = 0.15


def has_open_range(case: Case) -> bool:
    return bool(request_of(case)[1].open)


def participants(case: Case, timeout: float, effects: set[str]) -> Participants:
    seconds = timeout * _SHARE_OF_THE_TIMEOUT
    asks: Participants = {"every count": partial(_as_usual, case, seconds)}
    asks |= {
        f"{name} alone": partial(_proof, case, name, seconds, effects) for name in ABSTRACTIONS
    }
    return asks | {f"counts up to {_LARGEST_COUNT}": partial(_small_counts, case, timeout)}


def _summary(result: Result) -> Summary:
    if result.word is None:
        return {"answer": result.answer}
    return {"answer": result.answer, "at": result.instances, "length": len(result.word)}


def _as_usual(case: Case, seconds: float) -> Summary:
    return _summary(case.run(timeout=seconds, explain=False))


def _proof(case: Case, method: str, seconds: float, effects: set[str]) -> Summary | None:
    """With no sweep before it, which would hide a false proof of what fails early."""
    with deep_recursion():
        specification, request = request_of(case)
        attempt = attempt_at(
            specification, replace(request, tuning=Tuning(alone=method)), Budget(), []
        )
        if not attempt.go_on(seconds or float("inf")):
            return None
    effects.add(method)
    return {"answer": "no" if QUERIES[case.query].if_found == "yes" else "yes"}


def _small_counts(case: Case, timeout: float) -> Summary | None:
    """With one open type, the first failure is the least. With several, it is just a failure."""
    open_types = request_of(case)[1].open
    for more in range(_LARGEST_COUNT + 1 - min(open_types.values())):
        counts = case.options["instances"] | {name: n + more for name, n in open_types.items()}
        result = case.run(instances=counts, engine="automata", explain=False, timeout=timeout)
        if result.answer == "unknown":
            raise OutOfBudget(str(result.reason))
        if result.word is not None:
            return _summary(result) if len(open_types) == 1 else {"answer": result.answer}
    return None
