"""What helps with nets: instances that exclude each other, and traps."""

from dataclasses import replace

import pytest

from foeil_smt.differential.cases import request_of
from foeil_smt.logic.engine_interface import TAKING_TURNS, Tuning
from foeil_smt.queries.route import answer
from foeil_smt.smt.structural.traps import TrapSearch
from foeil_smt.support.errors import Disagreement
from foeil_smt.testing import Case
from tests.support import solver_says

BATONS = """
component Lane { get: empty -> holding, give: holding -> empty }
component Post { catch: down -> up, pass: up -> down }
instances Lane = 7, Post = 5
initially holding(Lane[1]), up(Post[1])
sentence relay = ((exists l: Lane. #(give(l), get(next(l))))
  | exists p: Post. #(pass(p), catch(next(p))))+
sentence blocked = (exists l: Lane where l != Lane[7]. #(give(l), get(next(l))))+
"""


def alone(method, query, formula, **settings):
    specification, request = request_of(Case(BATONS, query, (formula,), {}))
    tuning = Tuning(alone=method)
    return answer(
        specification, replace(request, engine=TAKING_TURNS[method], tuning=tuning, **settings)
    )


def test_merged_instances_keep_their_states():
    result = alone("saturation", "states", "relay")
    assert (result.value, "merging" in result._effects) == (35, True)


def test_traps_prove_what_another_solver_accepts():
    result = alone("traps", "deadlockfree", "relay", certificate=True)
    assert (result.answer, result.method) == ("yes", "traps")
    assert solver_says(result.certificate) == ["unsat"] * 3


@pytest.mark.parametrize("method", ["traps", "saturation"])
def test_a_real_deadlock_is_not_proved_away(method):
    assert len(alone(method, "deadlockfree", "blocked").word) == 6


def test_a_false_trap_is_a_fault(monkeypatch):
    monkeypatch.setattr(TrapSearch, "_largest_trap", lambda self, places: set(self._literals))
    monkeypatch.setattr(TrapSearch, "_small_trap", lambda self, start, largest: [start])
    with pytest.raises(Disagreement, match="a trap failed its check"):
        alone("traps", "deadlockfree", "blocked")
