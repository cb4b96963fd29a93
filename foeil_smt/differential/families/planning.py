"""Small planning problems with tables of costs, for the estimates and the state equation."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

_COSTS = ("1", "2", "3", "5", "8", "13", "0", "7/2")
_CHANCES = ("1/2", "1/3", "9/10", "1", "3/4", "1/5", "2/3")
_Table = Callable[[int, int], str]
_Problem = tuple[str, list[str], list[str]]
"""A model, its steps, and goals of which the first is the usual one."""


def _assignment(dice: Dice, table: _Table) -> _Problem:
    extra = dice.pick(("", "", "", ", rest = 1: busy -> free", ", watch: free -> free"))
    model = (
        f"const cost = {table(3, 3)}\ncomponent Job {{ give: open -> given }}\n"
        f"component Worker {{ take[j: Job] = cost[j][self]: free -> busy{extra} }}\n"
        "instances Job = 3, Worker = 3\n"
    )
    steps = ["exists j: Job, w: Worker. #(give(j), take[j](w))"]
    steps += [f"exists w: Worker. #({extra[2:].split(':')[0].split()[0]}(w))"] if extra else []
    goals = [
        "forall j: Job. given(j)",
        "given(Job[2]) & free(Worker[1])",
        "given(Job[3]) & open(Job[1])",
    ]
    return model, steps, goals + ["watch(Worker[2])"] * ("watch" in extra)


def _tour(dice: Dice, table: _Table) -> _Problem:
    size, again = dice.pick((4, 4, 5)), dice.pick(("", "", " | seen -> seen"))
    model = (
        f"const km = {table(size, size)}\n"
        "component Van { var at: City, drive[a: City, b: City] = km[a][b] "
        "when at = a & a != b do at := b }\n"
        f"component City {{ visit: unseen -> seen{again} }}\ninstances City = {size}\n"
    )
    goals = [
        "at = City[1] & forall c: City. seen(c)",
        "seen(City[2]) & seen(City[4])",
        "at = City[3]",
    ]
    return model, ["exists c: City. #(drive[at, c], visit(c))"], goals


def _knapsack(dice: Dice, table: _Table) -> _Problem:
    sizes = [dice.pick((1, 2, 3, 4)) for _ in range(4)]
    model = (
        f"const worth = {table(1, 4)}\nconst bulk = {sizes}\n"
        "component Item { pack = worth[1][self]: out -> inside }\n"
        f"component Bag {{ var load: 0..{dice.pick((4, 5, 7))}, "
        "fill[i: Item] do load := load + bulk[i], "
        "spill do load := load - 2 }\ninstances Item = 4\n"
    )
    steps = ["exists i: Item. #(pack(i), fill[i])", *["#(spill when load > 3)"] * dice.chance(30)]
    return model, steps, ["load >= 4", "load = 3", "count(i: Item. inside(i)) > 1", "!out(Item[2])"]


def _crossing(dice: Dice, table: _Table) -> _Problem:
    model = (
        f"const time = {table(2, 3)}\n"
        "component Person { cross = time[1][self]: near -> far, "
        "back = time[2][self]: far -> near }\n"
        "component Torch { over: here -> there, home: there -> here }\ninstances Person = 3\n"
    )
    steps = [
        "exists p: Person. #(cross(p), over) | #(back(p), home)",
        "exists p: Person, q: Person where p < q. #(cross(p), cross(q), over)",
    ]
    return model, steps, ["forall p: Person. far(p)", "far(Person[1]) & here", "back(Person[2])"]


def _retries(dice: Dice, table: _Table) -> _Problem:
    model = (
        f"const w = {table(3, 2)}\ncomponent Hub {{ hear: open -> open, close: open -> shut }}\n"
        "component Site { lose = w[1][self]: one -> two | two -> three, "
        "send = w[2][self]: one -> sent | two -> sent | three -> sent, "
        "quit = w[3][self]: one -> gone | sent -> gone }\n"
        "instances Site = 2\n"
    )
    steps = [
        "exists s: Site. #(lose(s)) | #(send(s), hear) | #(quit(s))",
        "#(close) & (exists s: Site. sent(s))",
    ]
    return model, steps, ["forall s: Site. gone(s)", "shut", "three(Site[1]) | gone(Site[2])"]


def case(random: Random) -> Case:
    dice = Dice(random)
    semiring = dice.pick(("min-plus",) * 5 + ("max-plus",) * 3 + ("viterbi", "fuzzy"))
    weights = _COSTS if semiring.endswith("plus") else _CHANCES

    def table(rows: int, columns: int) -> str:
        cells = [", ".join(dice.pick(weights) for _ in range(columns)) for _ in range(rows)]
        return f"[[{'], ['.join(cells)}]]"

    model, steps, goals = dice.pick(
        (_assignment, _assignment, _tour, _tour, _knapsack, _crossing, _retries)
    )(dice, table)
    step, first = " | ".join(f"({each})" for each in steps), f"({steps[0]})"
    system = dice.pick(
        (*["({0})+"] * 6, "{1} * ({0})+", "({0})+ ||| {1}", "(({0}) * {1}?)+", "({0})^2..4")
    )
    goal, other = goals[0] if dice.chance(60) else dice.pick(goals), dice.pick(goals)
    demand = dice.pick(
        (*["eventually({0})"] * 5, *["eventually({0}) & eventually({1})"] * 2, "true * ({0})",
         "eventually({0}) & never({1})", "eventually({0}) & (any * any * any * true)")
    )  # fmt: skip
    options: dict[str, Any] = {
        "semiring": semiring,
        "goal": "min" if semiring == "min-plus" else "max",
    }
    options |= dice.pick((*[{}] * 6, {"max_length": 4}, {"min_length": 3}))
    formula = f"({system.format(step, first)}) & {demand.format(goal, other)}"
    return Case(model, "optimize", (formula,), options)
