"""Small formulas over two or three interactions, asked so that any lost word or weight shows.

These reach the corners of exact negation, factoring, and the bounds on lengths and values.
"""

from __future__ import annotations

from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.triviality import substantial

_MODEL = "component A { p = 1/2, q = 1/3 }\ncomponent B { s = 1/5, t = 1 }\ninstances B = 2\n"
_P, _Q = "#(p)", "#(q)"
_STEPS = (_P, _Q, "#(t(B[1]))", "#(p, s(B[1])?)", "#(s(B[1])?, t(B[2])?)")
_PARTS = ("{0}", "{0}", "({0} * {0})", "{0}+", "({0} * {0}?)", "({0} | {0}^3)")
_CONTEXTS = ("{0}", "{0}+", "{0}+", "({0} * {1})+", "{1} * {0}", "{0} * {0}", "true * {0}")
_OPTIMA = (("min-plus", "min"), ("max-plus", "max"), ("max-plus", "max"), ("viterbi", "max"))


def language_case(random: Random) -> Case:
    """Every word, up to a length, that a shuffle or a choice of sequences leaves out."""
    dice = Dice(random)
    letters, kind = (_P, _Q), dice.pick(("|||", "|||", "exists|||", "|"))
    if kind == "exists|||":
        letters = ("#(s(B[1]))", "#(s(B[2]))")
        part = f"(exists||| x: B. {dice.pick(_PARTS).format('#(s(x))')})"
    else:
        first, second = (dice.pick(_PARTS).format(letter) for letter in letters)
        part = f"({first} ||| {second})"
        if kind == "|":
            part = f"({_P} * ({second} * {_P}) * {_Q} | {_P} * {first} | {second})"
    pattern = dice.pick(_CONTEXTS).format(part, dice.pick(letters))
    strays = ["#(t(B[1]))"] * dice.chance(25)
    formula = f"({' | '.join([*letters, *strays])})+ & not ({pattern})"
    return Case(
        _MODEL,
        "words",
        (formula,),
        {"limit": 60, "min_length": 2, "max_length": 3 if strays else dice.pick((4, 4, 5))},
    )


def optimum_case(random: Random) -> Case:
    dice = Dice(random)
    return substantial(lambda: _optimum(dice), dice)


def _optimum(dice: Dice) -> Case:
    formula = _with_options(dice, dice.pick((2, 3, 3, 4)))
    if dice.chance(40):
        step = f"({' | '.join(dice.some(_STEPS, 2))})"
        formula += " & " + dice.pick((f"({step} ||| true)", f"({step} | true)", "prefix(any^3)"))
    semiring, goal = dice.pick(_OPTIMA)
    options: dict[str, Any] = {"min_length": dice.pick((2, 3, 4))} if dice.chance(45) else {}
    if dice.chance(20):
        return Case(_MODEL, "sat", (formula,), options | {"max_length": 5})
    options |= {"max_length": dice.pick((4, 5))} if dice.chance(65) else {}
    return Case(_MODEL, "optimize", (formula,), options | {"semiring": semiring, "goal": goal})


def _with_options(dice: Dice, size: int) -> str:
    if size == 1:
        return dice.pick(_PARTS[:3] * 2 + _PARTS).format(dice.pick(_STEPS))
    operator, first = dice.pick((" * ", " * ", " ||| ", " | ")), dice.pick(range(1, size))
    operands = [
        _with_options(dice, own) + "?" * (operator != " | " and dice.chance(40))
        for own in (first, size - first)
    ]
    return f"({operator.join(operands)})"
