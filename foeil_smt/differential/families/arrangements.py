"""Sequences and shuffles over every number of instances, in the system and in its property.

A property that names whole interactions, or arranges instances itself, reaches the side of `focus`
that must claim too little.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

_MODEL = "component H { h }\ncomponent W { a, b }\n"
_QUANTIFIERS = ("forall*", "forall|||", "exists*", "exists|||", "exists")
_RELATIONS = ("!=", "!=", "<", ">", "<=", "=")
_STEPS = (
    "#(a(V))",
    "#(a(V))",
    "#(b(V), h)",
    "#(a(V), b(next(V)))",
    "#(a(V), forall u: W where u {R} V. b(u))",
    "#(h, forall u: W where u {R} V. b(u))",
    "#(h, forall u: W where u {R} V. b(u)?)",
    "#(h, forall u: W where u {R} V. b(next(u)))",
    "#(forall u: W where next(u) {R} V. b(u))",
)
_ABOUT_ONE = (
    "eventually({step})",
    "never({step})",
    "always(a(y) -> {step})",
    "never({test} * {test})",
    "not (any^{n} * {test} * true)",
    "never({test} * any^{n} * {test})",
    "{own} * true | true * {own} | {own}",
    "not ({own} ||| true)",
    "project(!a(y) & !b(y), {own})",
)


def case(random: Random) -> Case:
    dice = Dice(random)
    steps = [
        shape.format(R=dice.pick(_RELATIONS)) for shape in dice.some(_STEPS, dice.pick((1, 2)))
    ]

    def arranged(guards: tuple[str, ...]) -> str:
        guard = dice.pick(guards).format(R=dice.pick(_RELATIONS))
        body = " * ".join(steps).replace("V", "x")
        return f"({dice.pick(_QUANTIFIERS)} x: W{guard}. {body})"

    plain = ("", "", "", ", z: W where x {R} z", " where x {R} W[1]", " where x {R} next(x)")
    system = arranged(plain) + dice.pick(("", "", "+"))
    claim = dice.pick(_ABOUT_ONE).format(
        step=dice.pick(steps).replace("V", dice.pick(("y", "y", "prev(y)"))),
        test=dice.pick(("a(y)", "b(y)", "h", "!a(y)", "b(next(y))")),
        n=dice.pick((1, 2, 3, 4)),
        own=arranged(("", " where x {R} y", " where x {R} y", " where next(x) {R} y")),
    )
    rule = dice.pick((*[f"forall y: W. {claim}"] * 3, arranged(plain), f"not {arranged(plain)}^2"))
    return Case(_MODEL, "implies", (system, rule), {"instances": {"W": dice.pick(("1..", "2.."))}})
