"""Whether a few choices in a row fall within a union of patterns that covers them, or nearly.

Different beginnings then leave nested sets of patterns, which an antichain compares.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

_MODEL = "component A { p, q, r }\n"
_BEGINNINGS = ("p", "q", "r", "p * q", "r * r")


def case(random: Random) -> Case:
    dice = Dice(random)
    beginnings = dice.some(_BEGINNINGS, dice.pick((3, 4)))
    first, second = dice.some("pqr", 2), dice.some("pqr", 2)

    def begun(ending: str, missing: int) -> str:
        kept = dice.some(beginnings, max(1, len(beginnings) - missing))
        return f"({' | '.join(kept)}) * {ending}"

    def ending(*steps: list[str]) -> str:
        return " * ".join(f"({' | '.join(step)})" for step in steps)

    damaged = dice.pick((None, None, 0, 1))
    patterns = [
        begun(ending([port], second), missing=index == damaged) for index, port in enumerate(first)
    ]
    for _ in range(dice.pick((1, 2))):
        extra = ending(dice.some("pqr", dice.pick((1, 2))), dice.some("pqr", 1))
        patterns.append(begun(extra, missing=dice.pick((1, 2, 2))))
    formulas = begun(ending(first, second), missing=0), " | ".join(patterns)
    return Case(_MODEL, "implies", formulas, {"max_length": 4})
