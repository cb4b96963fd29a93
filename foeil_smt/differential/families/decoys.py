"""Questions in which the first word that comes to hand is not the answer.

A bound that is too tight, or a renaming that loses a word, then settles for it.
"""

from __future__ import annotations

from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

_PAST_ALL_TABLES = 301
_TABULATED_PAST_THE_LEAST = 8
_WEIGHTS = ("1/2", "1/3", "2/5", "3/5", "3/4", "2/3", "1/5")
_MOST = ({"semiring": "max-plus", "goal": "max"}, {"semiring": "viterbi", "goal": "max"})
_LEAST = {"semiring": "min-plus", "goal": "min"}


def case(random: Random) -> Case:
    dice = Dice(random)
    if dice.chance(15):
        return _one_way(dice)
    a, b, c, d = dice.some(_WEIGHTS, 4)
    model = f"component A {{ p = {a}, q = {b}, r = {c}, idle = 0 }}\ncomponent B {{ s = {d} }}\n"
    shape = dice.pick((_surcharged, _surcharged, _padded, _detour, _two_ways, _gapped, _cut_short))
    query, formula, options = shape(dice, *[f"#({port})" for port in dice.some("pqr", 3)])
    return Case(model, query, (formula,), options)


def length_case(random: Random) -> Case:
    """A least length that the shortest words fall short of, so a state is met more than once."""
    dice = Dice(random)
    x, y, z = (f"#({port})" for port in dice.some("pqr", 3))
    least = dice.pick((4, 5))
    # The search tabulates the lengths of words up to some way past the least length. Here the
    # first choice has no length in that table that is long enough, and the second is shorter.
    far = least + _TABULATED_PAST_THE_LEAST
    gapped = f"({x} | {y}^{far}) * {x} * {x} | {z}^{far + 1}", least, far + 1
    looping = f"({x} | {y} * {z})+", least, least + 1
    untabulated = f"{x}+", _PAST_ALL_TABLES, _PAST_ALL_TABLES
    formula, least, most = dice.pick((looping, gapped, looping, gapped, untabulated))
    bounds = {"min_length": least, "max_length": most}
    return Case("component A { p, q, r }\n", "sat", (formula,), bounds)


def _one_way(dice: Dice) -> Case:
    """A state that is left for good, though a careless sum would say that it never is."""
    model = "component W { go: new -> old, nod }\ncomponent H { h }\ninstances W = 2\n"
    step = dice.pick(("#(go(x))", "#(h, go(x)?)", "#(h, go(x)?, nod(next(x))?)"))
    return Case(model, "implies", (f"(exists x: W. {step})+", "never(old(W[1]) & old(W[2]))"), {})


_Asked = tuple[str, str, dict[str, Any]]


def _surcharged(dice: Dice, x: str, y: str, z: str) -> _Asked:
    """A conjunct has weights of its own, or a step has them in an optional party."""
    wide = y.replace(")", ", s?)")
    steps = f"({x} | {y} | {z.replace(')', ', s)')})+"
    conjunct = dice.pick(
        (
            f"({x} | {y}) ||| true",
            f"({x} | {y} & {y} & {y}) ||| true",
            f"({y} & {y} & {y}) ||| true | true",
            f"({wide} & {wide} & {wide}) ||| true | true",
            f"{wide} ||| true",
        )
    )
    formula, options = f"{steps} & ({conjunct})", {"max_length": dice.pick((2, 3))}
    if dice.chance(25):
        return "sat", formula, options
    return "optimize", formula, options | dice.pick((*_MOST, _MOST[0], _LEAST))


def _padded(dice: Dice, x: str, y: str, z: str) -> _Asked:
    """Words of any length, and yet a greatest value."""
    parts = dice.pick((f"{x}? * {y}? * {y}?", f"{x} * {y} * {y}", f"{x}? * {z}?"))
    return "optimize", f"#(idle)+ * ({z} | #(idle) * {parts})", _MOST[0]


def _detour(dice: Dice, x: str, y: str, _: str) -> _Asked:
    """A long way round, which may be cheaper."""
    return "optimize", f"{x}+ | {y} * #(idle)^{dice.pick((2, 3, 4))}", _LEAST


def _two_ways(dice: Dice, x: str, y: str, z: str) -> _Asked:
    options = dice.pick((*_MOST, _LEAST)) | {"min_length": 3, "max_length": 3}
    return "optimize", f"({x} | {y} * {y}) * ({z} | #(s) * #(s))", options


def _gapped(dice: Dice, x: str, y: str, z: str) -> _Asked:
    """Steps that the constraint cannot tell apart, in rows of some lengths only."""
    rows = f"{x} | {y}^{dice.pick((3, 4))}"
    return "sat", f"({rows}) * {z} & any * true * {z[2:-1]}", {"max_length": 5}


def _cut_short(dice: Dice, x: str, y: str, z: str) -> _Asked:
    """A prefix of what the system never finishes."""
    whole = dice.pick((f"{x} * {y} * {z}", f"{x[2:-1]} * any * s"))
    return "sat", f"({x} | {y} | #(idle))+ & prefix({whole})", {"min_length": 2, "max_length": 4}
