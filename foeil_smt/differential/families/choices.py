"""Tokens and choices that are made once, for stubborn sets, cuts, merging and traps."""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice


def matching_case(random: Random) -> Case:
    """An assignment. With a twist, a cheap step has to wait for another, and so order matters."""
    dice = Dice(random)
    costs = [[dice.pick((1, 2, 3, 5, 8, 13)) for _ in range(3)] for _ in range(3)]
    late, early = dice.some((1, 2, 3), 2)
    twist = dice.pick(
        (
            *["true"] * 2,
            f"j != Job[{late}] | given(Job[{early}])",
            f"j != Job[{late}] | busy(Worker[{early}])",
            f"j != Job[{early}] | open(Job[{late}])",
        )
    )
    model = (
        f"const cost = {costs}\ncomponent Job {{ give: open -> given }}\n"
        "component Worker { take[j: Job] = cost[j][self]: free -> busy }\n"
        "instances Job = 3, Worker = 3\n"
    )
    system = f"(exists j: Job, w: Worker. #(give(j), take[j](w) when {twist}))+"
    goal = dice.pick(("forall j: Job. given(j)", f"given(Job[{late}]) & given(Job[{early}])"))
    options = {"semiring": "min-plus", "goal": "min"}
    return Case(model, "optimize", (f"{system} & eventually({goal})",), options)


def token_case(random: Random) -> Case:
    """Tokens in two rings, which may block each other, leak, or be two in one ring."""
    dice = Dice(random)
    rings = [(1, 2, 3), (4, 5, 6)]
    moves = [f"P[{own[i - 1]}].take, P[{own[i]}].put" for own in rings for i in range(3)]
    steps = list(moves)
    for index in dice.some(range(6), dice.pick((0, 1, 2))):
        steps[index] += f", {moves[(index // 3 * 3 + 3) % 6 + dice.pick((0, 1, 2))]}"
    steps += dice.pick((*[[]] * 4, ["P[2].take, P[5].take"], ["P[3].take, P[4].put"]))
    marked = [1, 4, 2] if dice.chance(15) else [1, 4]
    model = (
        "component P { put: empty -> marked, take: marked -> empty }\ninstances P = 6\n"
        f"initially {', '.join(f'marked(P[{place}])' for place in marked)}\n"
    )
    system = f"({' | '.join(f'#({step})' for step in steps)})+"
    return Case(model, dice.pick((*["deadlockfree"] * 3, "states")), (system,))


def tour_case(random: Random) -> Case:
    """Two clusters of cities, so that two short rounds cost less than any tour."""
    dice = Dice(random)
    side = [0, 0, 1, 1, dice.pick((0, 1))]
    km = [[dice.pick((1, 2, 3, 4)) + 9 * (a != b) for b in side] for a in side]
    model = (
        f"const km = {km}\ncomponent City {{ visit: unseen -> seen }}\ninstances City = 5\n"
        "component Van { var at: City, drive[a: City, b: City] = km[a][b] "
        "when at = a & a != b do at := b }\n"
    )
    goal = dice.pick(("at = City[1] & ", "", "at = City[3] & ")) + "forall c: City. seen(c)"
    formula = f"(exists c: City. #(drive[at, c], visit(c)))+ & eventually({goal})"
    return Case(model, "optimize", (formula,), {"semiring": "min-plus", "goal": "min"})


def capacity_case(random: Random) -> Case:
    """A knapsack whose capacity is a guard. With a twist, some step gets round that guard."""
    dice = Dice(random)
    worth, bulk = ([dice.pick((1, 2, 3, 5)) for _ in range(4)] for _ in range(2))
    model = (
        f"const worth = {worth}\nconst bulk = {bulk}\n"
        "component Item { pack = worth[self]: out -> inside, drop = 1: inside -> gone }\n"
        f"component Bag {{ var load: -20..20 = {dice.pick((0, 0, 2, 7))}, "
        "fill[i: Item] do load := load + bulk[i], spend[i: Item] do load := load - bulk[i] }\n"
        "instances Item = 4\n"
    )
    room, packed = dice.pick((3, 5, 6)), "sum(j: Item. if inside(j) then bulk[j] else 0)"
    ports, guard = dice.pick(
        (
            ("pack(i)", f"{packed} + bulk[i] <= {room}"),
            ("pack(i)", f"{packed} < {room}"),
            ("pack(i), fill[i]", f"load + bulk[i] <= {room}"),
            ("pack(i), fill[i]", f"2 * load < {room} + index(i)"),
            ("pack(i), spend[i]", f"load - bulk[i] >= -{room}"),
            ("pack(i)", "count(j: Item. inside(j)) < 2"),
        )
    )
    twist = dice.pick(("", "", " | #(drop(i))", f" | #({ports} when i = Item[2])"))
    formula = f"(exists i: Item. #({ports} when {guard}){twist})+"
    return Case(model, "optimize", (formula,), {"semiring": "max-plus", "goal": "max"})
