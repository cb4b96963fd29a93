"""The kinds start, assumed, dead-step and hidden-deadlock, and steps that are never taken."""

from itertools import product
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import foeil_smt
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.support.errors import OutOfBudget
from tests.support import ENGINES

LOCK = """
component P {
  ask: idle -> trying, look: trying -> ready, enter: ready -> crit, leave: crit -> idle
}
instances P = 2
let others(p: P) = #(ask(p)) | #(enter(p)) | #(leave(p))
let is_trying(p: P) = trying(p)
sentence guarded = (exists p: P. others(p) | #(look(p)) & is_trying(p))+
sentence open = (exists p: P. others(p) | #(look(p)))+
sentence safe = (exists p: P. #(ask(p)) | #(look(p)) | #(leave(p))
  | #(enter(p)) & forall q: P where q != p. !crit(q))+
sentence exclusive = forall p: P, q: P where p != q. never(crit(p) & crit(q))
"""
CROWDED = """
component P { leave: crit -> idle, rest: idle -> idle, enter: idle -> crit }
instances P = 2
sentence system = (#(forall p: P. leave(p)) | exists p: P. #(rest(p)) & forall q: P. idle(q))+
let apart(p: P, q: P) = always(!(crit(p) & crit(q)))
sentence exclusive = forall p: P, q: P. p != q -> apart(p, q)
"""
TWO_LOCKS = """
component T { a, b, free_a, free_b }
component Unused { tick: x -> y }
instances T = 2
let acts_of(t: T) = a(t) | b(t) | free_a(t) | free_b(t)
let a_first(t: T) = project(acts_of(t), (a(t) * b(t) * free_b(t) * free_a(t))+)
let b_first(t: T) = project(acts_of(t), (b(t) * a(t) * free_a(t) * free_b(t))+)
let locks = (exists t: T. #(a(t)) | #(b(t)) | #(free_a(t)) | #(free_b(t)))+
  & project(exists t: T. a(t) | free_a(t), (exists t: T. a(t) * free_a(t))+)
  & project(exists t: T. b(t) | free_b(t), (exists t: T. b(t) * free_b(t))+)
sentence opposite = locks & a_first(T[1]) & forall t: T where t != T[1]. b_first(t)
sentence ordered = locks & forall t: T. a_first(t)
"""


def kinds(result):
    assert result.answer == "yes"
    return [vacuity["kind"] for vacuity in result.vacuous]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "query", "formulas", "kind", "words"),
    [
        (CROWDED, "implies", ["system", "exclusive"], "start", "P[1] is crit, P[2] is crit"),
        (CROWDED, "valid", ["system -> exclusive"], "start", "for p = P[1], q = P[2]"),
        (CROWDED, "valid", ["forall p: P. (system -> never(crit(p)))"], "start", "never(crit(p))"),
        (LOCK, "implies", ["open & [exclusive]", "exclusive"], "assumed", "exclusive is itself"),
        (LOCK, "implies", ["open", "open"], "assumed", "a conjunct of open"),
        (LOCK, "valid", ["open & eventually(P[1].crit) -> eventually(P[1].crit)"], "assumed", ""),
        (LOCK, "implies", ["guarded", "exclusive"], "dead-step", "#(look(p) when is_trying(p))"),
        (LOCK, "valid", ["guarded -> exclusive"], "dead-step", "after the step"),
        (
            LOCK,
            "deadlockfree",
            ["guarded", "true * P[1].trying | true * P[2].trying"],
            "dead-step",
            "",
        ),
    ],
)
def test_each_kind(text, query, formulas, kind, words, engine):
    result = getattr(foeil_smt.loads(text), query)(*formulas, engine=engine, strict=True)
    assert (kinds(result), result.exit_status) == ([kind], 1)
    assert words in result.vacuous[0]["message"]


def test_a_deadlock_that_conjuncts_hide():
    model = foeil_smt.loads(TWO_LOCKS)
    result = model.deadlockfree("opposite")
    assert kinds(result) == ["hidden-deadlock"]
    assert "{T[1].a} {T[2].b}" in result.vacuous[0]["message"]
    assert kinds(model.deadlockfree("ordered")) == []
    assert kinds(model.deadlockfree("opposite", "eventually(T[2].b)")) == []


@pytest.mark.parametrize(
    "step",
    [
        "#(look(p)) & ready(p)",
        "#(look(p)) & !ready(next(p))",
        "exists q: P. #(look(p)) & !ready(q)",
        "(#(look(p)) | others(p)) & ready(p)",
    ],
)
def test_a_test_that_can_hold_is_no_dead_step(step):
    system = f"(exists p: P. others(p) | {step})+"
    assert kinds(foeil_smt.loads(LOCK).implies(system, "never(P[1].ask & P[2].ask)")) == []


def test_the_form_is_read_even_if_the_searches_run_out(monkeypatch):
    def exhausted(*_):
        raise OutOfBudget("no time")

    monkeypatch.setattr(Probe, "shortest", exhausted)
    model = foeil_smt.loads(LOCK)
    assert kinds(model.implies("guarded & exclusive", "exclusive")) == ["assumed", "dead-step"]
    assert model.implies("safe", "exclusive").vacuous is None


def test_a_step_that_is_never_taken_is_a_plain_warning():
    model = foeil_smt.loads(LOCK)
    result = model.implies("(exists p: P. others(p))+", "exclusive", strict=True)
    assert (result.vacuous, result.exit_status) == ([], 0)
    assert [w.splitlines()[0].split()[-1] for w in result.warnings] == [
        "'#(enter(p))'",
        "'#(leave(p))'",
    ]
    assert model.implies("safe & never(#(P[1].ask, P[2].ask))", "exclusive").warnings == []


@pytest.mark.parametrize("counts", ["1..3", "1.."])
def test_a_sweep_reports_a_dead_step_that_has_no_instances_at_first(counts, foeil):
    system = "(exists p: P. others(p) | exists q: P where q != p. #(look(p)) & trying(p))+"
    Path("m.foeil").write_text(f"{LOCK}check {system} implies never(P[1].crit) for P = {counts}")
    outcome = foeil("check", "m.foeil", "--strict", "--json")
    assert (outcome.status, [v["kind"] for v in outcome.json["vacuous"]]) == (1, ["dead-step"])
    assert outcome.err.count("never takes") == 2


def test_a_sweep_only_warns_of_what_some_counts_show(foeil):
    Path("m.foeil").write_text(f"{TWO_LOCKS}check deadlockfree opposite for T = 1..2")
    outcome = foeil("check", "m.foeil", "--strict")
    assert outcome.status == 0
    assert "at some counts this pass says nothing (hidden-deadlock)" in outcome.err
    assert "never takes" not in outcome.err


@pytest.mark.parametrize("name", ["dining", "scheduler", "star", "master_slave", "ring"])
def test_the_bundled_passes_raise_nothing(name):
    report = foeil_smt.load(name).check(strict=True)
    assert (report.vacuous, report.warnings) == ([], [])


STATES, PORTS = "xyz", "pqr"
MOVES = st.dictionaries(st.sampled_from(STATES), st.sampled_from(STATES), min_size=1, max_size=2)
TESTS = st.sets(st.sampled_from(STATES), min_size=1)


@given(st.tuples(MOVES, MOVES, MOVES), st.tuples(TESTS, TESTS, TESTS), TESTS)
def test_against_the_definitions_on_one_machine(machine, tests, forbidden):
    """Port i is joined to the test that the state is among tests[i]."""
    ports = [
        f"{port}: " + " | ".join(f"{source} -> {target}" for source, target in moves.items())
        for port, moves in zip(PORTS, machine, strict=True)
    ]
    model = foeil_smt.loads(f"component M {{ s: x -> y | y -> z, {', '.join(ports)} }}")
    steps = [f"#({p}) & ({' | '.join(sorted(t))})" for p, t in zip(PORTS, tests, strict=True)]
    result = model.implies(f"({' | '.join(steps)})+", f"never({' | '.join(sorted(forbidden))})")
    entered, taken = set(), set()
    for _, (port, moves, test) in product(STATES, zip(PORTS, machine, tests, strict=True)):
        if targets := {moves[state] for state in moves.keys() & {"x", *entered}} & test:
            entered |= targets
            taken.add(port)
    if entered & forbidden:
        assert result.answer == "no"
        return
    dead = {p for p, m, t in zip(PORTS, machine, tests, strict=True) if not {*m.values()} & t}
    found = [v["message"][3] for v in result.vacuous if v["kind"] == "dead-step"]
    assert (set(found), "start" in kinds(result)) == (dead, "x" in forbidden)
    unused = {warning.partition("takes '#(")[2][0] for warning in result.warnings}
    assert unused == (set(PORTS) - taken - dead if taken else set())


LANGUAGES = st.sets(st.text("pq", min_size=1, max_size=3), min_size=2, max_size=7)


@given(LANGUAGES, LANGUAGES)
def test_hidden_deadlocks_against_the_definition(first, second):
    first, second = first | {"qqq"}, second | {"qqq"}

    def formula(words):
        return " | ".join(" * ".join(f"#({port})" for port in word) for word in sorted(words))

    def beginnings(words):
        return {word[:n] for word in words for n in range(1, len(word) + 1)}

    suits_each = beginnings(first) & beginnings(second)
    hidden = [
        word
        for word in suits_each - beginnings(first & second)
        if not {f"{word}p", f"{word}q"} & suits_each
    ]
    model = foeil_smt.loads("component A { p, q } component Unused { tick: x -> y }")
    result = model.deadlockfree(f"({formula(first)}) & ({formula(second)})")
    assert ("hidden-deadlock" in kinds(result)) == bool(hidden)
