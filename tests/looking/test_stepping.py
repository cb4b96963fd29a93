"""`simulate`, `next` and `Monitor.allowed`."""

from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

from foeil_smt import load, loads
from foeil_smt.support.errors import UsageError
from tests.looking.models import GOSSIP, LOCKS, SHOP
from tests.support import small

FILL, SALE = ["Shelf[1].fill"], ["Shelf[1].sell", "Käufer[1].buy"]
DEADLOCK = [["Worker[1].first", "Lock[1].take"], ["Worker[2].first", "Lock[2].take"]]


def accepted(model, formula, word, **options):
    return model.accepts(f"prefix({formula})", word=word, **options).answer == "yes"


@pytest.mark.parametrize(
    "name", ["alternating_bit", "blackboard", "dining", "mesi", "peterson", "request_response"]
)
def test_simulated_runs_are_prefixes(name):
    model = load(name)
    result = model.simulate(steps=8, runs=3, seed=1)
    assert len(result.words) == 3
    for word, end in zip(result.words, result.ends, strict=True):
        assert accepted(model, model.sentences[0], word)
        assert (len(word) == 8) == (end is None)


@pytest.mark.parametrize(
    "formula",
    [
        "gossip",
        "gossip & never(told(Node[1]) & told(Node[2]))",
        "any^2",
        "#(tell, Node[1].hear?) * #(reset) ||| #(Node[2].hear)",
        "not (true * #(reset))",
    ],
)
def test_next_lists_exactly_the_steps_that_extend_a_run(formula):
    model, scope = loads(GOSSIP), {"instances": {"Node": 2}}
    choices = [
        [None, "Hub[1].tell", "Hub[1].reset"],
        *[[None, f"Node[{n}].hear", f"Node[{n}].forget"] for n in (1, 2)],
    ]
    steps = [[port for port in own if port] for own in product(*choices) if any(own)]
    for word in ([], [["Hub[1].tell", "Node[1].hear"]]):
        result = model.next(formula, word=word, **scope)
        expected = [step for step in steps if accepted(model, formula, [*word, step], **scope)]
        assert sorted(result.allowed) == sorted(expected)
        assert result.more is False


def test_a_seed_repeats_the_runs_and_one_is_always_reported():
    model = loads(GOSSIP)
    first = model.simulate(runs=2)
    assert model.simulate(runs=2, seed=first.seed).words == first.words
    assert model.simulate(seed=1).words != model.simulate(seed=2).words


def test_every_possible_step_gets_drawn():
    model = loads(GOSSIP)
    drawn = {tuple(word[0]) for word in model.simulate(steps=1, runs=200, seed=1).words}
    assert drawn == set(map(tuple, model.next().allowed))
    assert len(drawn) == 2**3


def test_a_run_that_ends_early_says_why():
    model = loads(SHOP)
    stuck, finished = model.simulate(seed=1), model.simulate("once", seed=1)
    # Four fillings, and two steps of each buyer.
    assert (len(stuck.word), stuck.ends) == (8, ["stuck"])
    assert (finished.word, finished.ends) == ([FILL, SALE], ["finished"])
    assert "it is stuck" in str(stuck)
    assert "it is finished" in str(finished)
    assert model.simulate("false").words == [[]]


def test_a_thousand_instances():
    model, scope = load("dining"), {"instances": {"Phil": 1000}}
    word = model.simulate(seed=1, **scope).word
    assert len(word) == 20
    assert accepted(model, "dining", word, **scope)
    for limit, more in ((999, True), (1000, False)):
        result = model.next(limit=limit, **scope)
        assert (len(result.allowed), result.more, len(result.state)) == (limit, more, 2000)


def test_a_broadcast_whose_choices_cannot_be_listed():
    model, scope = loads(GOSSIP), {"instances": {"Node": 1000}}
    word = model.simulate(steps=5, seed=1, **scope).word
    assert 400 < len(word[0]) < 600
    assert accepted(model, "gossip", word, **scope)
    result = model.next(**scope)
    assert (len(set(map(tuple, result.allowed))), result.more) == (100, True)
    assert accepted(model, "gossip", result.allowed[-1:], **scope)


def test_a_step_is_found_though_the_formula_refuses_nearly_every_choice():
    formula = "gossip & forall n: Node. never(told(n))"
    result = loads(GOSSIP).simulate(formula, steps=2, seed=1, instances={"Node": 30})
    assert result.word == [["Hub[1].tell"], ["Hub[1].reset"]]


def test_next_gives_the_states_the_variables_and_the_cost():
    result = loads(SHOP).next(word=[FILL, SALE])
    assert result.state == {"Shelf[1].stock": "0", "Käufer[1]": "paying", "Käufer[2]": "browsing"}
    assert result.allowed == [FILL, ["Käufer[1].leave"]]
    assert (result.costs, result.value) == ([3, Fraction(1, 2)], Fraction(7, 2))


def test_a_cost_is_in_the_models_semiring():
    model = load("lossy_publish_subscribe")
    best = model.optimize(goal="max")
    assert model.next(word=best.word).value == best.value == Fraction(72, 125)
    assert loads(SHOP + "semiring natural").next(word=[FILL, FILL]).value == 9
    assert loads(SHOP + "semiring boolean").next(word=[FILL]).value is None
    assert loads(SHOP + "semiring viterbi").next(word=[FILL]).value is None
    with pytest.raises(UsageError, match="semiring"):
        loads(SHOP).next(word=[FILL], semiring="natural")


def test_a_deadlock_has_no_next_step():
    result = loads(LOCKS).next(word=DEADLOCK)
    assert (result.allowed, result.more, result.ends) == ([], False, ["stuck"])


def test_the_commands_go_on_from_a_trace_and_refuse_what_is_no_run(foeil):
    Path("shop.foeil").write_text(SHOP, "utf-8")
    Path("run.txt").write_text("{Shelf[1].fill}\n{Shelf[1].fill}\n")
    word = foeil("simulate", "shop.foeil", "--from", "run.txt", "--steps", 1, "--json").json["word"]
    assert (word[:2], word[2][0], len(word)) == ([FILL, FILL], "Shelf[1].sell", 3)
    listed = foeil("next", "shop.foeil", "--trace", "run.txt", "--limit", 1)
    assert "more than 1 step" in listed.out
    assert "raise --limit" in listed.out
    refused = foeil("next", "shop.foeil", "once", "--trace", "run.txt", "--json")
    assert (refused.status, refused.json["failed_at"]) == (1, 2)
    blocked = foeil("next", "shop.foeil", "--word", "{Shelf[1].sell}")
    assert "it needs stock > 0, but stock = 0" in blocked.out


@pytest.mark.parametrize(
    "command",
    ["simulate --steps 0", "simulate --runs 0", "next --limit 0", "next -n 3", "graph -n 3"],
)
def test_senseless_options_are_refused(foeil, command):
    outcome = foeil(*command.split(), "dining")
    assert (outcome.status, outcome.out) == (2, "")


def test_a_monitor_shows_that_its_list_was_cut_off():
    monitor = small(A=2).monitor("any")  # 3 × 3 × 2 - 1 interactions
    assert [(len(own), own.more) for own in map(monitor.allowed, (16, 17))] == [
        (16, True),
        (17, False),
    ]
    assert repr(monitor.allowed()).endswith(", ...]")
    assert "..." not in repr(monitor.allowed(17))
