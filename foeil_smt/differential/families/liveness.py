"""Questions about endless runs: temporal properties under fairness, aims, and averages."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.families.machines import Machines

_OF_A_WORKER = ("busy(y)", "ready(y)", "idle(y)", "enter(y)", "leave(y)", "ask(y)", "acts(y)",
                "busy(next(y))", "closed", "held(R[y])", "!idle(y)")  # fmt: skip
_PATTERNS = (
    *["always(ready(y) -> eventually(busy(y)))"] * 3,
    "always(eventually({0}))",
    "always({0} -> eventually({1}))",
    "eventually({0})",
    "always(eventually({0})) -> always(eventually({1}))",
    "eventually(always({0})) | always(eventually({1}))",
)
_ASSUMPTIONS = (
    "acts(y)",
    "acts(y)",
    "enter(y)",
    "enter(y) | leave(y)",
    "leave(y)",
    "ask(y) & !closed",
)
_LAMP_STEPS = (
    "#(on)", "#(off)", "#(on)", "#(off)", "#(push)", "#(up)", "#(turn)", "#(turn)", "#(down)",
    "#(push) & lit", "#(on, up?)", "#(off, push?)", "#(turn, off)", "#(push when n = 1)",
    "#(up, on?) & n < 2", "#(clear when dark)",
)  # fmt: skip
_LAMP_TESTS = ("on", "off", "push", "lit", "dark", "n = 0", "n = 2", "turn", "up", "!push", "any",
               "#(push when n = 1)", "(push & lit)", "#(on)", "acts(Dial[1])")  # fmt: skip
_SHAPES = (
    *["({0} | {1} | {2} | {3})+"] * 4, "({0} | {1} | {2} | {3} | {4})+", "({0} | {1})+ * {2}",
    "({0} * {1} | {2} | {3})+", "({0} * {1} | {0} * {2} | {3})+", "{0} * ({1} | {2} | {3})+",
    "({0} | {1})+ ||| ({2} * {3}?)+", "({0} * {1})+ ||| {2}+ ||| {3}",
    "(({0} ||| {1}) * {2}? | {3})+",
    "({0} | {1} | {2} | {3})+ & never(push * push)",
    "({0} | {1} | {2} | {3})+ & eventually(lit & n = 1)",
    "(!push | {0})+", "(#(push, down?) | #(clear, on?) | {0})+",
)  # fmt: skip


def _formula(dice: Dice, tests: Sequence[str], size: int) -> str:
    if size <= 0:
        return f"({dice.pick(tests)})"
    shape = dice.pick(
        ("always({0})", "eventually({0})") * 2
        + ("never({0})", "nextstep({0})", "(not {0})", "until({0}, {1})", "unless({0}, {1})")
        + ("({0} & {1})", "({0} | {1})", "({0} -> {1})")
    )
    first = dice.pick(range(size)) if "{1}" in shape else size - 1
    return shape.format(_formula(dice, tests, first), _formula(dice, tests, size - 1 - first))


def _lamp(dice: Dice) -> tuple[str, str]:
    """A small model with data, and a system of any form."""
    on, off, push, up = (dice.pick(("1", "0", "2", "5", "1/2")) for _ in range(4))
    model = (
        f"component Lamp {{ on = {on}: dark -> lit, off = {off}: lit -> dark }}\n"
        f"component Hand {{ push = {push} }}\n"
        f"component Dial {{ var n: 0..2, up = {up} do n := n + 1, down do n := n - 1, "
        "turn = 1 do n := (n + 1) % 3, clear do n := 0 }\n"
    )
    return model, dice.pick(_SHAPES).format(*[f"({step})" for step in dice.some(_LAMP_STEPS, 5)])


def _workers(machines: Machines) -> str:
    loops = "(forall||| x: W. ({} * {} * {})+)".format(*machines.steps)
    return machines.pick((machines.any_order(), machines.any_order(), machines.system(), loops))


def _kind(dice: Dice) -> str:
    return dice.pick(("weak", "strong"))


def starvation_case(random: Random) -> Case:
    machines = Machines(random)
    claim = machines.pick(_PATTERNS).format(*machines.some(_OF_A_WORKER, 2))
    assumed = [
        f"{_kind(machines)}({each})"
        for each in machines.some(_ASSUMPTIONS, machines.pick((1, 1, 2)))
    ]
    options = {"fair": f"forall y: W. {' & '.join(assumed)}"} if machines.chance(80) else {}
    formulas = _workers(machines), f"{machines.pick(('forall',) * 4 + ('exists',))} y: W. {claim}"
    return Case(machines.model, "ensures", formulas, options)


def temporal_case(random: Random) -> Case:
    dice = Dice(random)
    (model, system), options = _lamp(dice), dict[str, Any]()
    if tests := dice.some(_LAMP_TESTS, dice.pick((0, 1, 2, 3))):
        options["fair"] = " & ".join(f"{_kind(dice)}({test})" for test in tests)
    if dice.chance(20):
        options["max_length"] = dice.pick((1, 2, 3, 4))
    claim = _formula(dice, dice.some(_LAMP_TESTS, 3), dice.pick((2, 3, 4, 5, 6)))
    claim = dice.pick(("{0}", "{0}", "always(eventually({0}))", "eventually({0})")).format(claim)
    return Case(model, "ensures", (system, claim), options)


def scalarset_case(random: Random) -> Case:
    """Instances that are interchangeable, or all but. Only a later one can then fail."""
    dice = Dice(random)
    twist = dice.pick(
        (
            *["true"] * 3, "x != P[2]", "x != P[3]", "index(x) < 3", "x <= P[2]", "rank[x] > 0",
            "exists z: P. z > x", "last = x", "first = x", "next(x) != P[1]", "!spare(Q[x])",
        )
    )  # fmt: skip
    model = (
        "const rank = [1, 1, 0]\n"
        "component P { ask: idle -> waiting, go: waiting -> idle }\n"
        "component Q { use: spare -> used }\n"
        f"component H {{ var last: P?, {'var first: P, ' * ('first' in twist)}"
        "note[p: P] do last := p }\n"
        "instances P = 3, Q = 3\n" + "initially used(Q[1]), used(Q[2])\n" * ("spare" in twist)
    )
    system = f"(exists x: P. #(ask(x), note[x]) | #(go(x) when {twist}))+"
    if dice.chance(15):
        system = "(forall* x: P. #(ask(x)) * #(go(x)))"
    claim = dice.pick(
        (
            *["forall y: P. always(waiting(y) -> eventually(go(y)))"] * 3,
            "forall y: P, z: P. always(waiting(y) & waiting(z) -> eventually(go(y) | go(z)))",
            "forall y: P. eventually(go(y) & nextstep(any))",
        )
    )
    return Case(model, "ensures", (system, claim), {"fair": "forall y: P. weak(go(y))"})


def aim_case(random: Random) -> Case:
    if (dice := Dice(random)).chance(50):
        model, system = _lamp(dice)
        aims = " & ".join(
            f"eventually({test})" for test in dice.some(_LAMP_TESTS, dice.pick((1, 2)))
        )
        return Case(model, "recovers", (system, aims), {"max_length": 2} if dice.chance(10) else {})
    machines = Machines(random)
    aims = f"forall y: W. eventually({machines.pick(_OF_A_WORKER)})"
    return Case(machines.model, "recovers", (_workers(machines), aims), {})


def average_case(random: Random) -> Case:
    dice, machines = Dice(random), Machines(random)
    options = {"goal": dice.pick(("min", "max"))}
    if dice.chance(30):
        options["per"] = f"exists y: W. {dice.pick(_OF_A_WORKER)}"
        return Case(machines.model, "average", (_workers(machines),), options)
    model, system = _lamp(dice)
    per = {"per": dice.pick(_LAMP_TESTS)} if dice.chance(70) else {}
    return Case(model, "average", (system,), options | per)
