"""Alike workers with states, which share a lock and a ring of resources.

The questions are those of a user: temporal properties, deadlock, and the states that are reached.
"""

from __future__ import annotations

from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.triviality import substantial

_COSTS = ("1", "0", "2", "3", "1/2")
_OTHERS = "forall y: W where y != x"
# Ways to begin, to go on and to end. A column fits together, and mixed ones often get stuck.
_STEPS = (
    ("#(ask(x))", "#(enter(x), close)", "#(leave(x), reopen)"),
    ("#(ask(x), take(R[x]))", "#(enter(x), take(R[next(x)]))",
     "#(leave(x), drop(R[x]), drop(next(R[x])))"),
    ("#(ask(x))", f"#(enter(x), {_OTHERS}. see(y))", "#(leave(x))"),
    ("#(ask(x), close?)", f"#(enter(x), {_OTHERS}. see(y)?)", "#(leave(x), reopen?)"),
    ("#(ask(x))", f"(#(enter(x)) & ({_OTHERS}. !busy(y)))", "#(leave(x))"),
    ("(#(ask(x)) & !busy(prev(x)))", "#(enter(x), take(R[prev(x)]))",
     "#(leave(x), drop(R[prev(x)]))"),
    ("#(ask(x), ask(next(x))?)", "(#(enter(x), close) & !ready(next(x)))", "#(leave(x), reopen)"),
)  # fmt: skip
_SEEING = (
    "idle -> idle | ready -> ready",
    "idle -> idle | ready -> idle | busy -> idle",
    "ready -> idle | busy -> busy",
)
_CLAIMS = (
    "never(busy(y) & busy(next(y)))",
    "never(busy(y) & !idle(prev(y)))",
    "never({0} & {1})",
    "never({0} * {1})",
    "always({0} -> not nextstep({1}))",
    "always(enter(y) -> unless(busy(y), {0}))",
    "always(leave(y) -> not nextstep(until(!ask(y), {0})))",
    "unless(!{0}, {1})",
    "precedes(ask(y), {0})",
    "precedes({0}, {1})",
    "always({0} -> eventually({1}) | not nextstep(nextstep(any)))",
    "project(ask(y) | leave(y), prefix((ask(y) * leave(y))+))",
    "project({0} | {1}, prefix(({0} * {1}?)^1..2))",
)
_TESTS = ("busy(y)", "ready(y)", "enter(y)", "leave(y)", "ask(y)", "busy(next(y))",
          "enter(prev(y))", "closed", "held(R[y])")  # fmt: skip


class Machines(Dice):
    """Writes formulas about the workers `W`, the lock `L` and the resources `R`."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.workers = self.pick((2, 2, 2, 3))
        self.steps = list(self.pick(_STEPS))
        if self.chance(40):
            changed = self.pick(range(3))
            self.steps[changed] = self.pick(_STEPS)[changed]
        ask, enter, leave, see = (self.pick(_COSTS) for _ in range(4))
        start = self.pick(("", "", "", "ready(W[2])", "held(R[1])", "busy(W[1]), closed"))
        self.model = (
            f"component W {{ ask = {ask}: idle -> ready, enter = {enter}: ready -> busy, "
            f"leave = {leave}: busy -> idle, see = {see}: {self.pick(_SEEING)} }}\n"
            "component L { close: open -> closed, reopen: closed -> open }\n"
            "component R { take: free -> held, drop: held -> free }\n"
            f"instances W = {self.workers}, R = W\n"
            + f"initially {start}\n" * bool(start)
            + "let precedes(f, g) = unless(not g, f)\n"
        )

    def any_order(self) -> str:
        """A system of the form `step+`, in which the states alone order the steps."""
        return f"(exists x: W. {' | '.join(self.steps)})+"

    def system(self) -> str:
        if self.chance(55):
            return self.any_order()
        shapes = (
            "(forall||| x: W. {0} * {1} * {2})",
            "(exists||| x: W. {0} * {1} * {2}?)+",
            "(forall||| x: W. ({0} * {1} * {2})^1..2)",
            "(forall||| x: W. {0}? * {1} * {2})+",
            "(exists x: W. {0} * {1} | {2})+",
            "(forall* x: W. {0}) * (exists x: W. {1} | {2})+?",
            "(exists x: W. {0} * ({1} | {0}) * {2})+",
        )
        return self.pick(shapes).format(*self.steps)

    def rule(self) -> str:
        claim = self.pick(_CLAIMS).format(*self.some(_TESTS, 2))
        return f"({self.pick(('forall', 'forall', 'forall', 'exists'))} y: W. {claim})"

    def goal(self) -> str:
        return f"(exists y: W. eventually({' & '.join(self.some(_TESTS, self.pick((1, 2))))}))"


def case(random: Random) -> Case:
    machines = Machines(random)
    bound = {"max_length": machines.pick((4, 5, 6)) - (machines.workers > 2)}
    costs = machines.pick((("min-plus", "min"), ("max-plus", "max")))
    asked: tuple[tuple[str, str, dict[str, Any]], ...] = (
        *[("implies", "{system}, {rule}", {})] * 6,
        ("optimize", "{system} & {goal}", {"semiring": costs[0], "goal": costs[1]}),
        ("words", "{system} & {rule}", {"cover": True}),
        ("count", "{system} & {rule}", {}),
        ("total", "{system} & {goal}", {"semiring": "rational"}),
    )
    query, shapes, own = machines.pick(asked)

    def draw() -> Case:
        parts = {"system": machines.system(), "rule": machines.rule(), "goal": machines.goal()}
        formulas = tuple(shape.format(**parts) for shape in shapes.split(", "))
        return Case(machines.model, query, formulas, bound | own)

    return substantial(draw, machines) if len(shapes.split(", ")) > 1 else draw()


def deadlock_case(random: Random) -> Case:
    machines = Machines(random)
    formulas = [machines.system()]
    options = {"max_length": machines.pick((3, 4, 5, 6))}
    if machines.chance(10):
        formulas[0] += f" & {machines.rule()}"
    if machines.chance(30):
        return Case(machines.model, "states", tuple(formulas), machines.pick((options, {}, {})))
    if machines.chance(20):
        formulas.append(machines.goal())
    options |= {"min_length": machines.pick((2, 3))} if machines.chance(10) else {}
    return Case(machines.model, "deadlockfree", tuple(formulas), options)
