"""Optima of coupled problems against brute force, each method alone, and answers in hand."""

from dataclasses import replace
from itertools import pairwise, permutations
from random import Random

import pytest

import foeil_smt
from foeil_smt.differential.cases import request_of
from foeil_smt.logic.engine_interface import TAKING_TURNS, Tuning
from foeil_smt.queries.route import answer
from foeil_smt.testing import Case
from tests.support import solver_says

PAINT_SHOP = """
const rinse = {table}
component Batch {{ paint: waiting -> done }}
component Gun {{
  var holds: Batch,
  change[old: Batch, new: Batch] = rinse[old][new] when holds = old do holds := new
}}
instances Batch = {size}
sentence s = (exists b: Batch. #(change[holds, b], paint(b)))+
  & eventually(forall b: Batch. done(b))
"""
TILL = """
const coin = [1, 5, 12, 19]
component Till { var paid: 0..60, give[k: 1..4] = 1 do paid := paid + coin[k] }
sentence s = (exists k: 1..4. #(give[k]))+ & eventually(paid = 35)
"""


def paint_shop(size):
    random = Random(size)
    table = [[random.randint(1, 60) for _ in range(size)] for _ in range(size)]
    return PAINT_SHOP.format(table=table, size=size), table


def costs_of_all_orders(table):
    orders = permutations(range(len(table)))
    return [sum(table[a][b] for a, b in pairwise((0, *order))) for order in orders]


def alone(method, text, goal="min"):
    specification, request = request_of(Case(text, "optimize", ("s",), {"goal": goal}))
    forced = replace(request, engine=TAKING_TURNS[method], tuning=Tuning(alone=method))
    return answer(specification, forced)


@pytest.mark.parametrize("method", ["planning", "arrays", "saturation", "state_equation"])
def test_each_method_finds_the_cheapest_run(method):
    text, table = paint_shop(6)
    for source, least in ((text, min(costs_of_all_orders(table))), (TILL, 5)):
        result = alone(method, source)
        assert (result.value, result.method) == (least, method)


@pytest.mark.parametrize(("goal", "best"), [("min", min), ("max", max)])
def test_the_second_engine_confirms_an_optimum_for_all_lengths(goal, best):
    text, table = paint_shop(7)
    data = foeil_smt.loads(text).optimize("s", goal=goal, engine="both").to_json()
    assert data["value"] == str(best(costs_of_all_orders(table)))
    assert data["cross_check"]["complete"]


@pytest.mark.parametrize("goal", ["--min", "--max"])
def test_another_solver_accepts_the_certificate_of_a_bound(goal, foeil, tmp_path):
    (tmp_path / "shop.foeil").write_text(paint_shop(5)[0])
    run = foeil("optimize", "shop.foeil", "s", goal, "--engine", "smt", "--certificate", "b.smt2")
    assert run.status == 0
    assert set(solver_says((tmp_path / "b.smt2").read_text())) == {"unsat"}


def test_any_word_is_not_called_the_shortest():
    model = foeil_smt.load("dining", {"Phil": 40})
    options = {"engine": "automata", "disable": ["saturation", "planning"], "any_word": True}
    data = model.deadlockfree("dining", **options).to_json()
    assert (data["answer"], data["method"], data["shortest"]) == ("no", "walks", False)
    assert len(data["word"]) >= 40


def test_an_instance_with_one_state_is_always_in_it():
    model = foeil_smt.loads("component A { p: s -> s }")
    assert model.sat("s", engine="both").word == [["A[1].p"]]
    assert model.sat("!s", engine="both").answer == "no"


@pytest.mark.parametrize(("goal", "least"), [("x = -3", 5), ("x = 1 & y = 1", None)])
def test_branching_ends_although_cycles_can_repeat(goal, least):
    model = foeil_smt.loads("""
        component A { var x: -3..9 = 0, up = 2 do x := x + 3, down = 1 do x := x - 2 }
        component B { var y: 0..9, rise = 1 do y := y + 2, fall = 1 do y := y - 2 }
    """)
    formula = f"(#(up) | #(down) | #(rise) | #(fall))+ & eventually({goal})"
    result = model.optimize(formula, goal="min", engine="smt")
    assert (result.answer, result.value) == ("yes" if least else "no", least)


@pytest.mark.parametrize(
    "step",
    [
        "pack(i) when sum(j: Item. if inside(j) then bulk[j] else 0) + bulk[i] <= 300",
        "pack(i), fill[i] when load + bulk[i] <= 300",
    ],
)
def test_a_capacity_that_is_a_guard(step):
    random = Random(1)
    worth, bulk = ([random.randint(10, 60) for _ in range(30)] for _ in range(2))
    best = [0] * 301
    for gain, size in zip(worth, bulk, strict=True):
        best[size:] = [max(a, b + gain) for a, b in zip(best[size:], best, strict=False)]
    model = f"""
        const worth = {worth}  const bulk = {bulk}
        component Item {{ pack = worth[self]: out -> inside }}
        component Bag {{ var load: 0..5000, fill[i: Item] do load := load + bulk[i] }}
        instances Item = 30
        sentence s = (exists i: Item. #({step}))+
    """
    assert alone("state_equation", model, "max").value == best[300]
