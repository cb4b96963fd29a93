import subprocess

import pytest

import foeil_smt
from foeil_smt.differential.spin import compiled, outcome_in
from tests.support import needs, small

DINING = foeil_smt.load("dining", {"Phil": 2})
FIRST = "{Phil[1].first, Fork[1].take}"


def test_a_deadlock_says_what_each_instance_waits_for():
    result = DINING.deadlockfree()
    assert result.changes[0] == {"Phil[1]": "hungry", "Fork[1]": "held"}
    assert "Phil[1] is hungry, and waits for {Phil[1].second, Fork[2].take}" in str(result)
    assert "Fork[2] is held, but take needs free" in str(result)
    assert "first → hungry" in result._repr_svg_()


@pytest.mark.parametrize("engine", ["automata", "smt"])
def test_a_word_that_does_not_run_names_the_step_the_instance_and_its_state(engine):
    result = DINING.accepts("true", word=FIRST * 2, engine=engine)
    blocked = result.explanation["blocked"]
    assert (result.answer, blocked["step"]) == ("no", 2)
    assert [blocked["obstacles"][0][key] for key in ("instance", "state")] == ["Phil[1]", "hungry"]
    assert DINING.value("true", word=FIRST * 2, semiring="natural").value == 0


def test_a_monitor_follows_the_states():
    monitor = DINING.monitor()
    assert [monitor.step(FIRST), monitor.step(FIRST), monitor.failed_at] == [
        "accepted",
        "failed",
        2,
    ]
    assert monitor.blocked["step"] == 2


def test_a_monitor_of_a_formula_without_a_word_fails_at_the_first_step():
    monitor = small().monitor("p & q")
    assert (monitor.step("{p}"), monitor.failed_at) == ("failed", 1)


def test_states_lists_those_that_nothing_reaches():
    result = DINING.states("(exists p: Phil. #(first(p), take(Fork[p])))+")
    assert (result.value, result.unreached) == (4, {"Phil": ["eating"]})


@pytest.mark.parametrize("engine", ["automata", "smt"])
def test_optional_parts_stay_small(engine):
    model = foeil_smt.loads("component T { p } instances T = 1000")
    assert len(model.sat("#(forall x: T. p(x)?)", engine=engine).word) == 1
    assert model.count("#(forall x: T. p(x)?)", max_length=1).value == 2**1000 - 1
    assert len(small().sat(" * ".join(["p?"] * 200), engine=engine).word) == 1


@needs("spin")
@pytest.mark.parametrize(
    ("name", "formula"), [("dining", "dining"), ("mesi", "mesi"), ("readers_writers", None)]
)
def test_spin_finds_our_states_and_our_deadlocks(name, formula, tmp_path):
    model = foeil_smt.load(name)
    verifier = compiled(model.export(formula, to="promela"), tmp_path, ["-O0"], 120)
    output = subprocess.run([verifier, "-c0"], cwd=tmp_path, capture_output=True, text=True).stdout
    states, errors = outcome_in(output)
    assert (states, errors > 0) == (
        model.states(formula).value,
        model.deadlockfree(formula).answer == "no",
    )


@pytest.mark.parametrize(
    ("to", "formula", "message"),
    [("promela", "p * q", "step\\+"), ("mona", "prefix(p * q)", "'prefix'")],
)
def test_an_export_says_what_it_cannot_express(to, formula, message):
    with pytest.raises(foeil_smt.UsageError, match=message):
        small().export(formula, to=to)
