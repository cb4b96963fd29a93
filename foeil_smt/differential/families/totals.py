"""`total` of formulas with little or no `&` and `not`, which have closed forms."""

from __future__ import annotations

from random import Random

from foeil_smt.differential.behaviour import random_behaviour
from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.generator import FormulaMaker, random_model
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_formula

# Where a sum selects, a word that is counted twice goes unseen.
_SEMIRINGS = ("natural", "rational") * 4 + tuple(BUILT_IN)


def case(random: Random) -> Case:
    semiring = _SEMIRINGS[random.randrange(len(_SEMIRINGS))]
    model, maker, letters = Dice(random).pick((random_model, random_model, random_behaviour))(
        random, semiring
    )
    formula = _plain(maker, maker.pick((2, 3, 4, 5)))
    if maker.chance(25):
        formula = tree.Chain("*", (maker.formula(3), formula))
    options = {"semiring": semiring, "max_length": 4 if letters < 4 else maker.pick((5, 6))}
    options |= {"min_length": 3} if maker.chance(15) else {}
    return Case(model, "total", (print_formula(formula),), options)


def _plain(maker: FormulaMaker, size: int) -> tree.Formula:
    if size == 1:
        formula = maker.formula(1, named=maker.chance(70))
    else:
        first = maker.pick(range(1, size))
        operands = [_plain(maker, first), _plain(maker, size - first)]
        operands += operands[:1] * maker.chance(15)
        formula = tree.Chain(maker.pick(("*", "|||", "|")), tuple(operands))
    if maker.chance(12):
        some = maker.pick(("exists*", "exists|||"))
        return tree.Quantifier(some, (tree.Variable(f"copy{size}", "A"),), None, formula)
    return tree.Unary("+", formula) if maker.chance(20) else formula
