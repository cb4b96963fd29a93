"""Spin must find our states and our deadlocks in the Promela export."""

import subprocess

import pytest

import foeil_smt
from foeil_smt.differential.spin import compiled, outcome_in
from tests.support import needs

LAMPS = """
component Lamp { on: dark -> lit, off: lit -> dark, dim: lit -> low | low -> dark, look }
component Switch { press }
instances Lamp = 3
"""


def assert_spin_agrees(model, formula, folder):
    verifier = compiled(model.export(formula, to="promela"), folder, ["-O0"], 120)
    run = subprocess.run([verifier, "-c0"], cwd=folder, capture_output=True, text=True)
    states, errors = outcome_in(run.stdout)
    assert states == model.states(formula).value
    assert (errors > 0) == (model.deadlockfree(formula).answer == "no")


@needs("spin")
@pytest.mark.parametrize(
    "step",
    [
        "#(press, forall l: Lamp. on(l)?) & !(lit(Lamp[1]) & lit(Lamp[3])) | #(Lamp[2].dim)",
        "(exists l: Lamp. on(l) | look(l) & press) & !#(Lamp[2].on) & !(Lamp[1].dim | Lamp[3].off)"
        " & (low(Lamp[2]) -> dark(Lamp[3]))",
    ],
)
def test_optional_parties_and_tests_of_ports_and_states(step, tmp_path):
    assert_spin_agrees(foeil_smt.loads(LAMPS), f"({step})+", tmp_path)


def test_optional_parties_that_change_nothing_are_not_listed():
    model = foeil_smt.loads(LAMPS, {"Lamp": 100})
    assert model.export("#(press, forall l: Lamp. look(l)?)+", to="promela").count("::") == 1


@needs("spin")
def test_a_broadcast_that_is_too_long_for_one_d_step(tmp_path):
    model = foeil_smt.loads(LAMPS, {"Lamp": 2100})
    step = "#(forall l: Lamp. on(l)) | #(forall l: Lamp. off(l))"
    verifier = compiled(model.export(f"({step})+", to="promela"), tmp_path, ["-O0"], 120)
    run = subprocess.run([verifier], cwd=tmp_path, capture_output=True, text=True)
    assert outcome_in(run.stdout) == (2, 0)


@pytest.mark.parametrize(
    "step", ["exists a: Lamp, b: Lamp where a != b. #(on(a), off(b))", "#(forall l: Lamp. on(l)?)"]
)
def test_the_limit_counts_every_interaction(step, monkeypatch):
    monkeypatch.setattr("foeil_smt.exports.interactions.MAX_EXPORTED_INTERACTIONS", 1000)
    with pytest.raises(foeil_smt.UsageError, match="limit of 1,000 interactions"):
        foeil_smt.loads(LAMPS, {"Lamp": 33}).export(f"({step})+", to="promela")
