"""The search on arrays as a method of the portfolio, for a shortest word and for a cheapest one."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from foeil_smt.automata import prices
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Ranked, Workspace
from foeil_smt.logic.semirings import MIN_PLUS, BuiltIn
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term
from foeil_smt.support.numerals import simplest
from foeil_smt.support.portfolio import Declined, Method

_DELAY = 200_000
_WEIGHT = 2
_BITS_OF_A_STATE = 63


def shortest(
    workspace: Workspace, known: Knowledge, term: Term, lengths: Lengths
) -> Method[Word | None] | None:
    def run() -> Word | None:
        plan = _solve(workspace, term, prices.a_step, lambda _: None)
        if plan and len(plan.word) < lengths.least:
            raise Declined
        return plan.word if plan and len(plan.word) <= lengths.most else None

    return Method(run, _WEIGHT, _DELAY) if _may_fit(workspace) else None


def best(
    workspace: Workspace,
    known: Knowledge,
    term: Term,
    semiring: BuiltIn,
    goal: str,
    lengths: Lengths,
    top: int,
) -> Method[list[Ranked]] | None:
    def run() -> list[Ranked]:
        unit = prices.unit_of(prices.weights_in(term))

        def on_bound(cost: int) -> None:
            known.offer_bound(simplest(Fraction(cost // prices.STEPS_A_UNIT, unit)), goal)

        def solve(price: prices.Price) -> prices.Plan | None:
            return _solve(workspace, term, price, on_bound)

        plan = prices.best_plan(term, semiring, solve, workspace.budget)
        return prices.within(plan, semiring, lengths)

    fits = (semiring, goal, top) == (MIN_PLUS, "min", 1) and _may_fit(workspace)
    return Method(run, _WEIGHT, _DELAY) if fits else None


def _may_fit(workspace: Workspace) -> bool:
    states = workspace.system.states
    if not states or states.count > 8 * _BITS_OF_A_STATE:
        return False
    return (
        sum([(len(each.values) - 1).bit_length() for each in states.variables]) <= _BITS_OF_A_STATE
    )


def _solve(
    workspace: Workspace, term: Term, price: prices.Price, on_bound: Callable[[int], None]
) -> prices.Plan | None:
    from foeil_smt.automata.planning.walks import successors_of_words

    successors = successors_of_words(workspace, term)
    bits = sum([(len(domain) - 1).bit_length() for domain in successors.task.domains])
    if bits > _BITS_OF_A_STATE or any([action.optional for action in successors.task.actions]):
        raise Declined

    from foeil_smt.automata.arrays.search import ArraySearch  # This loads NumPy.

    return ArraySearch(successors, price, workspace.budget).cheapest(on_bound)
