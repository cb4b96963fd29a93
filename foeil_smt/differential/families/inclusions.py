"""Whether a few choices in a row fall within a union of patterns that covers them, or nearly.

Different beginnings then leave nested sets of patterns, which an antichain compares.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

_MODEL = "component A { p, q, r }\n"


def case(random: Random) -> Case:
    dice = Dice(random)
    one, another, third = dice.some("pqr", 3)
    late = f"{third} * {dice.pick('pqr')}"
    beginnings = [one, another, late]
    first, second = dice.some("pqr", 2), dice.some("pqr", 2)
    patterns = [[beginnings, [port], second] for port in first]
    if dice.chance(45):
        dice.pick(patterns)[0] = dice.some(beginnings, 2)
    # A state that is reached later, and has more patterns, is one that the antichain drops.
    for extra in [[late], dice.some(beginnings, 1)][: dice.pick((1, 2))]:
        patterns.append([extra, dice.some("pqr", dice.pick((1, 2))), dice.some("pqr", 1)])
    formulas = _row([beginnings, first, second]), " | ".join(map(_row, patterns))
    if dice.chance(30):
        # A short word in sight draws the search down the longer beginning first.
        rest, (exit_, onward) = _row([first, second]), dice.some("pqr", 2)
        rows = [[third, exit_], [third, onward, first[0], second[0]]]
        rows += [[one, *ports] for ports in zip(first, second, strict=True)]
        covered = " | ".join(map(" * ".join, rows))
        formulas = f"{third} * ({exit_} | {onward} * {rest}) | {one} * {rest}", covered
    return Case(_MODEL, "implies", formulas, {"max_length": 4})


def _row(choices: list[list[str]]) -> str:
    return " * ".join(f"({' | '.join(choice)})" for choice in choices)
