"""The participants for a case with an open range: each argument alone, and real counts."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from math import inf

from foeil_smt.differential.cases import Case, request_of
from foeil_smt.differential.outputs import Participants, Summary
from foeil_smt.parametric.abstraction import Abstraction, replay
from foeil_smt.parametric.arguments import ARGUMENTS, Argument
from foeil_smt.parametric.family import Unproved
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.open_ranges.preparation import prover_for
from foeil_smt.queries.result import Result
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, OutOfBudget
from foeil_smt.support.stack import deep_recursion

_EACH_COUNT_UP_TO = 6
_LARGE_COUNTS = (9, 14, 21)
_SECONDS_FOR_A_LARGE_COUNT = 0.1
# Where no argument applies, the sweep takes all the time that it is given.
_SHARE_OF_THE_TIMEOUT = 0.15
_WORK_FOR_A_PROOF = 25_000
_WORK_FOR_A_RERUN = 3_000
_WORK_FOR_A_REPLAY = 12_000


def has_open_range(case: Case) -> bool:
    return bool(request_of(case)[1].open)


def participants(case: Case, timeout: float, effects: set[str]) -> Participants:
    seconds = timeout * _SHARE_OF_THE_TIMEOUT
    asks: Participants = {"every count": partial(_as_usual, case, seconds)}
    asks |= {
        f"{each.name}{f' on {each.engine}' * each.is_a_rerun} alone": partial(
            _argument_alone, case, each, timeout, effects
        )
        for each in ARGUMENTS
    }
    return asks | {"real counts": partial(_real_counts, case, timeout)}


def _summary(result: Result) -> Summary:
    if result.word is None:
        return {"answer": result.answer}
    return {"answer": result.answer, "at": result.instances, "length": len(result.word)}


def _as_usual(case: Case, seconds: float) -> Summary:
    return _summary(case.run(timeout=seconds, explain=False))


def _argument_alone(
    case: Case, argument: Argument, timeout: float, effects: set[str]
) -> Summary | None:
    """With no sweep before it, which would hide a false proof of what fails early.

    Its abstractions are replayed even if they prove nothing: one that lacks a real step still gives
    the right verdict on nearly every model.
    """
    budget, proved = Budget(timeout), False
    work = _WORK_FOR_A_RERUN if argument.is_a_rerun else _WORK_FOR_A_PROOF
    made: list[Abstraction] = []
    with deep_recursion():
        prover = prover_for(*request_of(case), budget, [])
        if argument not in prover.arguments:
            return None
        with suppress(Unproved, LimitError), budget.allowance(work=work):
            for violation in prover.violations:
                made.append(argument.abstraction(prover.family, violation))
                made[-1].prove()
            proved = True
        with suppress(Unproved):
            replay(
                prover.family,
                [] if argument.is_a_rerun else made,
                _WORK_FOR_A_REPLAY,
                prover.question if proved else None,
            )
    if not proved:
        return None
    effects.add(argument.name)
    return {"answer": "no" if QUERIES[case.query].if_found == "yes" else "yes"}


def _real_counts(case: Case, timeout: float) -> Summary | None:
    """Every small count, and then a few large ones for as long as they are quick."""
    open_types = request_of(case)[1].open
    lowest = min(open_types.values())
    for count in (*range(lowest, _EACH_COUNT_UP_TO + 1), *_LARGE_COUNTS):
        is_small = count <= _EACH_COUNT_UP_TO
        counts = {name: max(least, least + count - lowest) for name, least in open_types.items()}
        result = case.run(
            instances=case.options["instances"] | counts,
            engine="automata",
            explain=False,
            timeout=timeout if is_small else min(timeout or inf, _SECONDS_FOR_A_LARGE_COUNT),
        )
        if result.answer == "unknown":
            if is_small:
                raise OutOfBudget(str(result.reason))
            break
        if result.word is not None:
            # With one open type and no count skipped, the first failure is the least.
            is_least = is_small and len(open_types) == 1
            return _summary(result) if is_least else {"answer": result.answer}
    return None
