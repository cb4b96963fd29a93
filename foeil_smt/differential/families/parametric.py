"""Protocols for every number of instances. Many are right for a few, and wrong for 3 to 6."""

from __future__ import annotations

import re
from collections.abc import Sequence
from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.families.machines import Machines
from foeil_smt.differential.families.protocols import Protocol

_DRAWS_FOR_A_LATE_FAILURE = 8
_STATES = ("s0", "s1", "s2", "s3")
_PORTS = {f"m{a}{b}": (a, b) for a in range(4) for b in range(4)}
_OTHERS = ("y != x", "y != x", "y != x", "y < x", "y > x")
_STARTERS = ("P[1]", "P[1]", "prev(P[1])", "next(P[1])")
_ORDERING = re.compile(r" [<>] |next\(|prev\(")
_RULES = (
    "#({0}(x))",
    "#({0}(x), up)",
    "#({0}(x), up)",
    "#({0}(x), down)",
    "(exists y: P where {others}. #({0}(x), {1}(y)))",
    "(exists y: P where y != x. #({0}(x), {1}(y)))",
    "(exists y: P, z: P where x != y & y != z & z != x. #({0}(x), {1}(y), {2}(z)))",
    "#({0}(x), forall y: P where {others}. hear(y))",
    "#({0}(x), forall y: P where y != x. {1}(y)?)",
    "#(forall y: P. hear(y), down?)",
    "#({0}(x)) & (forall y: P where {others}. !{s}(y))",
    "#({0}(x)) & (exists y: P where {others}. {s}(y))",
    "#({0}(x)) & (forall y: P. {s}(y) -> exists z: P where z != y. {t}(z))",
    "#({0}(x), {1}(next(x)))",
    "#({0}(x)) & !{s}(prev(x))",
    "#({0}(x), {1}(P[1]))",
    "#({0}(x)) & (forall z: P. !({s}(z) & {t}(next(z))))",
)
_PROPERTIES = (
    "forall y: P. never(s3(y))",
    "forall y: P. never(s3(y))",
    "never(full)",
    "forall y: P, z: P where y != z. never(s3(y) & {s}(z))",
    "forall y: P, z: P where y != z. never(s2(y) & s2(z))",
    "forall y: P, z: P where y < z. never({s}(y) & {t}(z))",
    "forall y: P. never({s}(y) & {t}(next(y)))",
    "forall y: P. never(s3(y) & exists z: P where z != y. {s}(z))",
    "forall y: P, z: P, w: P where y != z & z != w & w != y. never({s}(y) & {s}(z) & {t}(w))",
    "always(exists y: P. !{s}(y))",
    "never((forall y: P. !s0(y)) & full)",
    "forall y: P. unless(!s3(y), {s}(y))",
    "forall y: P. always({s}(y) -> not nextstep({t}(y) & up))",
    "forall y: P, z: P where y != z. never({s}(y) * m23(z))",
    "forall y: P. project(m01(y) | m12(y), prefix((m01(y) * m12(y))+))",
    "exists y: P. never({s}(y))",
    "never(s3(P[1]))",
    "forall y: P. never(m23(y) & exists z: P where z != y. {s}(z))",
    "forall y: P. never(up & {s}(y))",
)


def case(random: Random) -> Case:
    """Of a few draws, the first that holds for two instances, and mostly fails for five."""
    dice = Dice(random)
    make = dice.pick((_tokens, _tokens, _tokens, _tokens, _sessions, _machines))
    for _ in range(_DRAWS_FOR_A_LATE_FAILURE if make is _tokens else 2):
        drawn = make(random)
        if _holds(drawn, 2) and (make is not _tokens or dice.chance(25) or not _holds(drawn, 5)):
            break
    return drawn


def _holds(drawn: Case, count: int) -> bool:
    (name,) = drawn.options["instances"]
    return drawn.run(instances={name: count}, engine="automata", explain=False).answer == "yes"


def _tokens(random: Random) -> Case:
    dice = Dice(random)
    alike = dice.chance(60)

    def one_of(shapes: Sequence[str]) -> str:
        return dice.pick([own for own in shapes if not (alike and _ORDERING.search(own))])

    def filled(shape: str, *ports: str) -> str:
        s, t = dice.pick(_STATES[1:]), dice.pick(_STATES)
        return shape.format(*ports, others=one_of(_OTHERS), s=s, t=t)

    helpers = ("m00", "m00", "m11", "m01", "m10", "m22", "m20", "m12")
    moves = ["m01", "m12", "m23", *dice.some(("m30", "m20", "m10", "m30"), dice.pick((0, 1, 2)))]
    rules = [filled(one_of(_RULES), move, *dice.some(helpers, 2)) for move in moves]
    heard = " | ".join(f"{s} -> {dice.pick((s, s, 's0'))}" for s in _STATES if not dice.chance(15))
    ports = [f"{name}: s{a} -> s{b}" for name, (a, b) in _PORTS.items()]
    levels = [f"h{n}" for n in range(dice.pick((1, 2, 3, 4, 5, 6)))] + ["full"]
    up, down = (
        [f"{levels[n + a]} -> {levels[n + 1 - a]}" for n in range(len(levels) - 1)] for a in (0, 1)
    )
    model = (
        f"component P {{ {', '.join(ports)}, hear: {heard or 's0 -> s0'} }}\n"
        f"component H {{ up: {' | '.join(up)}, down: {' | '.join(down)} }}\n"
        + f"initially {dice.pick(_STATES[1:3])}({one_of(_STARTERS)})\n"
        * dice.chance(20)
    )
    system, counts = f"(exists x: P. {' | '.join(rules)})+", {"P": dice.pick(("1..", "1..", "2.."))}
    if dice.chance(30 if alike else 5):
        ends = [f"eventually({filled(dice.pick(('forall y: P. !s0(y)', 'exists y: P. {s}(y)')))})"]
        return Case(model, "deadlockfree", (system, *ends * dice.chance(50)), {"instances": counts})
    return Case(model, "implies", (system, filled(one_of(_PROPERTIES))), {"instances": counts})


def _sessions(random: Random) -> Case:
    protocol = Protocol(random, most_workers=2)
    formulas = protocol.system(), protocol.rule()
    return Case(protocol.model, "implies", formulas, {"instances": {"W": "2.."}})


def _machines(random: Random) -> Case:
    machines = Machines(random)
    rule = machines.rule()
    if machines.chance(40):
        rule = "forall y: W, z: W where y != z. never(busy(y) & busy(z))"
    return Case(machines.model, "implies", (machines.system(), rule), {"instances": {"W": "2.."}})
