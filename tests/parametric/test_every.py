from pathlib import Path

import pytest

import foeil_smt
from tests.support import solver_says

METHODS = {"counters": "counting", "focus": "keeping", "views": "views of"}
BURNS = """
component P {
  ask: idle -> asking, back: asking -> idle | raised -> idle, pass: asking -> passed,
  raise: passed -> raised, on: raised -> waiting, enter: waiting -> inside, leave: inside -> idle
}
let up(p: P) = raised(p) | waiting(p) | inside(p)
let steps(p: P) = #(ask(p)) | #(raise(p)) | #(leave(p))
  | #(back(p)) & (exists q: P where q < p. up(q))
  | (#(pass(p)) | #(on(p))) & (forall q: P where q < p. !up(q))
sentence burns = (exists p: P. steps(p) | #(enter(p)) & (forall q: P where q > p. !up(q)))+
sentence hasty = (exists p: P. steps(p) | #(enter(p)) & !up(next(p)))+
sentence mutex = forall p: P, q: P where p != q. never(inside(p) & inside(q))
"""
BARRIER = """
component T { arrive: working -> waiting, go: waiting -> working }
sentence barrier = ((exists t: T. #(arrive(t))) | #(forall t: T. go(t)))+
sentence one_shot = (exists t: T. #(arrive(t)))+
"""


def only(method):
    return [name for name in METHODS if name != method]


def counting_to(limit):
    moves = " | ".join(f"n{n} -> n{n + 1}" for n in range(limit))
    return foeil_smt.loads(
        f"component C {{ join: out -> in }} component S {{ add: {moves} }}"
        f"sentence all = (exists c: C. #(join(c), add))+ sentence few = never(n{limit})"
    )


@pytest.mark.parametrize(
    ("name", "formula", "counts", "method"),
    [
        ("mesi", "coherent", {"Cache": "1.."}, "counters"),
        ("mesi", "coherent", {"Cache": "1.."}, "focus"),
        ("mesi", "coherent", {"Cache": "1.."}, "views"),
        ("scheduler", "one_token", {"Cycler": "2.."}, "views"),
        ("blackboard", "informed_first", {"Source": "1.."}, "focus"),
        ("readers_writers", "exclusive", {"Reader": "2..", "Writer": "1.."}, "counters"),
    ],
)
def test_each_method_alone_names_itself(name, formula, counts, method):
    result = foeil_smt.load(name).implies(formula, instances=counts, disable=only(method))
    assert (result.answer, result.every) == ("yes", {t: int(n[0]) for t, n in counts.items()})
    assert f"proved by {METHODS[method]}" in str(result)


def test_ordered_instances():
    model = foeil_smt.loads(BURNS, {"P": "1.."})
    assert model.implies("burns", "mutex").answer == "yes"
    broken = model.implies("hasty", "mutex")
    assert (broken.answer, broken.instances, broken.holds_up_to) == ("no", {"P": 3}, {"P": 2})


def test_deadlock_and_intended_ends():
    model = foeil_smt.loads(BARRIER, {"T": "1.."})
    assert model.deadlockfree("barrier").answer == "yes"
    assert model.deadlockfree("one_shot").word == [["T[1].arrive"]]
    assert model.deadlockfree("one_shot", "eventually(forall t: T. waiting(t))").answer == "yes"


def test_a_fault_that_needs_thirty_instances():
    result = counting_to(30).implies("few", instances={"C": "1.."}, disable=["counters", "views"])
    assert (result.answer, result.instances["C"], len(result.word)) == ("no", 30, 30)


def test_an_interaction_of_four_tokens():
    model = foeil_smt.loads(
        "component T { rest: pool -> pool, rise: pool -> up, top: up -> high, help: up -> up }"
        "sentence net = ((exists a: T, b: T where a != b. #(rise(a), rest(b))) | exists a: T, b: T,"
        "c: T, d: T where a != b & a != c & a != d & b != c & b != d & c != d."
        "#(top(a), help(b), help(c), help(d)))+"
    )
    result = model.implies("never(exists t: T. high(t))", instances={"T": "1.."})
    assert (result.instances, len(result.word)) == ({"T": 5}, 5)


def test_the_least_failure_is_by_sum_and_then_by_declaration():
    model = foeil_smt.loads("component A { p } component B { q }")
    either = "(exists x: A, y: A where x != y. any) | exists x: B, y: B where x != y. any"
    result = model.valid(f"not ({either})", instances={"B": "1..", "A": "1.."})
    assert result.instances == {"A": 1, "B": 2}


def test_unknown_says_what_stopped_the_proof_and_how_far_it_holds():
    result = foeil_smt.load("dining").deadlockfree(
        "one_left_handed", instances={"Phil": "2.."}, timeout=3
    )
    assert (result.answer, result.every, result.holds_up_to["Phil"] >= 2) == ("unknown", None, True)
    assert "puts the instances in order" in result.reason


def test_with_every_method_off_nothing_is_proved():
    options = {"instances": {"Cache": "1.."}, "disable": list(METHODS), "timeout": 0.5}
    assert foeil_smt.load("mesi").implies("coherent", **options).answer == "unknown"


def test_another_solver_accepts_a_certificate_in_two_parts(foeil):
    rule = "exclusive & forall r: Reader. never(reading(r) & closed)"
    counts = "Reader=1..,Writer=1.."
    assert foeil("implies", "readers_writers", rule, "-r", counts, "--certificate", "c").status == 0
    script = Path("c").read_text()
    assert (solver_says(script), "(define-fun invariant2 " in script) == (["unsat"] * 6, True)
    assert "sat" in solver_says(script.replace("Bool (or\n", "Bool (or true\n"))


def test_an_empty_pass_is_reported_for_every_count():
    result = foeil_smt.loads(BARRIER).implies("barrier & false", "false", instances={"T": "1.."})
    assert [vacuity["kind"] for vacuity in result.vacuous] == ["no-word"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sat", "mesi", "-r", "Cache=1.."], "open ranges are for implies"),
        (["count", "mesi", "-n", "2", "-r", "Cache=1.."], "write Cache=1"),
        (["export", "mesi", "--to", "dot", "-r", "Cache=1.."], "cannot take"),
        (["implies", "blackboard", "three_sources", "-r", "Source=1.."], "write Source=3.."),
        (["implies", "blackboard", "never(log)", "-r", "Controller=1.."], "Controller[1].log"),
        (["implies", "mesi", "coherent", "-r", "Cache=1..4"], "Cache=1.. for every count"),
        (["implies", "mesi", "coherent", "-r", "Cache=0.."], "1 or more"),
    ],
)
def test_an_open_range_out_of_place_says_what_to_write(foeil, arguments, message):
    outcome = foeil(*arguments)
    assert (outcome.status, message in outcome.err) == (2, True)


def test_checks(foeil):
    checks = "check unsat burns & not mutex for P = 1..\ncheck hasty implies mutex for P = 2..\n"
    Path("m.foeil").write_text(BURNS + checks)
    rows = foeil("check", "m.foeil", "--json").json["checks"]
    assert [(row["status"], row["instances"]["P"]) for row in rows] == [("pass", 1), ("fail", 3)]
    Path("m.foeil").write_text(BURNS + "check sat burns for P = 1..")
    assert foeil("check", "m.foeil").status == 2
