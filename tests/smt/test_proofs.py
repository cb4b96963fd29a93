import re
from pathlib import Path

import pytest

import foeil_smt
from foeil_smt.smt.proofs import prover
from tests.support import small, solver_says

PROOFS = [
    ("blackboard", "implies", ["informed_first"]),
    ("master_slave", "implies", ["every_slave_served"]),
    ("dining", "implies", ["neighbours_apart"]),
    ("dining", "deadlockfree", ["one_left_handed"]),
    ("mesi", "implies", ["coherent"]),
    ("scheduler", "implies", ["in_turn"]),
    ("readers_writers", "equiv", ["readers_writers", "readers_writers & exclusive"]),
]


@pytest.mark.parametrize(("name", "query", "formulas"), PROOFS)
def test_another_solver_accepts_a_certificate_and_rejects_it_weakened(name, query, formulas):
    script = getattr(foeil_smt.load(name), query)(*formulas, certificate=True).certificate
    answers = solver_says(script)
    assert (set(answers), len(answers) >= 3) == ({"unsat"}, True)
    weakened = re.sub(
        r"(?m)^(\(define-fun invariant .*\)\) Bool )(?s:.*?)(?=\n\(define-fun)", r"\1true)", script
    )
    assert weakened != script
    assert "sat" in solver_says(weakened)


def test_an_invariant_is_shown_in_the_models_terms():
    result = foeil_smt.load("mesi").implies("coherent", engine="smt")
    assert "modified -> Cache[1].invalid" in str(result)
    assert "|Cache[2].shared|" in result.certificate


def test_an_invariant_that_fails_its_check_is_a_fault(foeil, monkeypatch):
    monkeypatch.setattr(prover, "_sifted", lambda machine, stepper, lemmas: lemmas[:1])
    outcome = foeil("implies", "mesi", "coherent", "--engine", "smt")
    assert (outcome.status, "failed its check" in outcome.err) == (4, True)


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (["implies", "mesi", "point_to_point", "coherent"], "rests on a word"),
        (["implies", "mesi", "coherent", "-n", "3"], "length bound"),
        (["implies", "mesi", "coherent", "--engine", "automata"], "--engine smt"),
    ],
)
def test_without_a_certificate_nothing_is_written(foeil, arguments, why):
    assert why in foeil(*arguments, "--certificate", "proof.smt2").err
    assert not Path("proof.smt2").exists()


def test_a_deadlock_after_the_first_step_is_found():
    assert len(foeil_smt.load("dining").deadlockfree("dining", engine="smt").word) == 4


@pytest.mark.parametrize(
    ("formula", "least"), [("(#(p) | #(q))+ & [q ||| true]", 5), ("#(s) | #(p)^3 * (0 & any)+", 5)]
)
def test_a_least_cost_is_proved_for_all_lengths(formula, least):
    result = small().optimize(formula, engine="smt")
    assert (result.value, result.optimal) == (least, True)
