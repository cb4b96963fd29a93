"""Weights as whole prices, whose least sum marks a best word and, of those, a short one."""

from __future__ import annotations

from collections.abc import Callable, Collection
from decimal import Context, Decimal
from fractions import Fraction
from math import ceil, lcm, log, log1p
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Lengths, Ranked
from foeil_smt.logic.semirings import MIN_PLUS, VITERBI, BuiltIn, multiply_all
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term, subterms
from foeil_smt.support.budget import Budget
from foeil_smt.support.numerals import Number, simplest
from foeil_smt.support.portfolio import Declined

Price = Callable[[Number], int]
"""The cost of a step of this weight. A step without a weight has 0."""

# No word of this many steps could be returned, so its length never outweighs its value.
STEPS_A_UNIT = 2**48
_FEW_WEIGHTS = 50
_FEW_BITS, _MANY_BITS, _MOST_BITS = 64, 2048, 40_000


class Plan(NamedTuple):
    cost: int
    word: Word
    weights: tuple[Number, ...]


def a_step(_: object) -> int:
    return 1


def weights_in(term: Term) -> set[Number]:
    return {part.weight for part in subterms([term]) if part.weight is not None}


def unit_of(weights: Collection[Number]) -> int:
    """Times this, each weight is whole."""
    return lcm(*[weight.denominator for weight in weights])


def ranked(plan: Plan, semiring: BuiltIn) -> Ranked:
    return Ranked(simplest(multiply_all(semiring, filter(None, plan.weights))), plan.word)


def within(plan: Plan | None, semiring: BuiltIn, lengths: Lengths) -> list[Ranked]:
    """The answer, from a search that knew nothing of the lengths."""
    if plan and not lengths.least <= len(plan.word) <= lengths.most:
        raise Declined
    return [ranked(plan, semiring)] if plan else []


def best_plan(
    term: Term, semiring: BuiltIn, solve: Callable[[Price], Plan | None], budget: Budget
) -> Plan | None:
    """In min-plus, max-plus or viterbi. In max-plus the prices are negative."""
    weights = weights_in(term)
    if semiring is not VITERBI:
        factor = unit_of(weights) * STEPS_A_UNIT * (1 if semiring is MIN_PLUS else -1)
        return solve(lambda weight: int(weight * factor) + 1)
    weights.discard(1)
    bits = _MANY_BITS if len(weights) <= _FEW_WEIGHTS else _FEW_BITS
    while plan := solve(_logarithmic(weights, bits, budget)):
        if (needed := _bits_needed(weights, ranked(plan, semiring).value)) <= bits:
            break
        if (bits := needed) > _MOST_BITS:
            raise Declined("the products are too close to tell apart by their logarithms")
    return plan


def _logarithmic(weights: Collection[Number], bits: int, budget: Budget) -> Price:
    """Each is within 1 of `-ln(weight) * 2**bits`, before it is scaled."""
    context, prices = Context(prec=bits // 3 + 40), {}
    for weight in weights:
        budget.tick(bits // 4)
        ends = [context.ln(Decimal(n)) for n in (weight.denominator, weight.numerator)]
        prices[weight] = round((Fraction(ends[0]) - Fraction(ends[1])) * 2**bits) * STEPS_A_UNIT
    return lambda weight: prices.get(weight, 0) + 1


def _bits_needed(weights: Collection[Number], value: Number) -> int:
    """With so many, a word that is better than `value` would have had a smaller price.

    It has at most `steps` weights, so the two values differ by `unit ** -steps` at the least.
    """
    if value == 1:
        return 0
    least_loss = -log1p(float(max(max(weights), Fraction(1, 2)) - 1))
    if least_loss < 1e-9:
        return _MOST_BITS + 1
    steps = ceil((log(value.denominator) - log(value.numerator)) / least_loss) + 1
    return steps * unit_of(weights).bit_length() + steps.bit_length() + 4
