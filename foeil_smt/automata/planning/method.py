"""A* and the beams as a method of the portfolio, for a shortest word and for a best one."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from foeil_smt.automata.planning.walking import delay_for
from foeil_smt.automata.search.shortest import on_its_way
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Ranked, Workspace
from foeil_smt.logic.semirings import BOOLEAN, MIN_PLUS, VITERBI, BuiltIn
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term
from foeil_smt.support.numerals import simplest
from foeil_smt.support.portfolio import Declined, Method, first_answer

if TYPE_CHECKING:
    from foeil_smt.automata.prices import Plan, Price

_DELAY = 170_000
_DELAY_WITHOUT_STATES = 300_000
_WEIGHT_FOR_AN_OPTIMUM = 1.5
_WEIGHT_FOR_A_WORD = 0.1
"""Most such questions have no word, which A* cannot show in time. Given a word, it can help."""
_WEIGHT_OF_THE_BEAMS = 0.2
_STATES_A_STEP = 3


def shortest(
    workspace: Workspace, known: Knowledge, term: Term, lengths: Lengths
) -> Method[Word | None]:
    def run() -> Word | None:
        from foeil_smt.automata.prices import a_step

        def on_plan(plan: Plan) -> None:
            if lengths.least <= len(plan.word) <= lengths.most:
                known.offer_word(plan.word, "planning")

        plan = _solve(workspace, term, a_step, on_plan, lambda _: None)
        if plan and len(plan.word) < lengths.least:
            raise Declined
        return plan.word if plan and len(plan.word) <= lengths.most else None

    def weight() -> float:
        return _WEIGHT_FOR_AN_OPTIMUM if known.word else _WEIGHT_FOR_A_WORD

    return Method(run, weight, _delay(workspace), on_its_way(workspace, term, _STATES_A_STEP))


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
        from foeil_smt.automata import prices

        unit = prices.unit_of(prices.weights_in(term))

        def on_plan(plan: Plan) -> None:
            if lengths.least <= len(plan.word) <= lengths.most:
                known.offer_best(prices.ranked(plan, semiring), goal, "automata")

        def on_bound(cost: int) -> None:
            if semiring is MIN_PLUS:
                known.offer_bound(simplest(Fraction(cost // prices.STEPS_A_UNIT, unit)), goal)

        def solve(price: Price) -> Plan | None:
            return _solve(workspace, term, price, on_plan, on_bound)

        if semiring not in (MIN_PLUS, VITERBI):
            _solve(workspace, term, prices.a_step, on_plan, None)  # For a word to start from.
            raise Declined
        plan = prices.best_plan(term, semiring, solve, workspace.budget)
        return prices.within(plan, semiring, lengths)

    if goal != semiring.selects or top > 1 or semiring is BOOLEAN:
        return None
    weight = _WEIGHT_FOR_AN_OPTIMUM if semiring is MIN_PLUS else _WEIGHT_OF_THE_BEAMS
    return Method(run, weight, _delay(workspace), on_its_way(workspace, term, _STATES_A_STEP))


def _delay(workspace: Workspace) -> int:
    return delay_for(workspace, _DELAY if workspace.system.states else _DELAY_WITHOUT_STATES)


def _solve(
    workspace: Workspace,
    term: Term,
    price: Price,
    on_plan: Callable[[Plan], None],
    on_bound: Callable[[int], None] | None,
) -> Plan | None:
    """Without `on_bound`, only the beams run."""
    from foeil_smt.automata.planning.astar import cheapest_plan
    from foeil_smt.automata.planning.beams import improve
    from foeil_smt.automata.planning.problem import Problem
    from foeil_smt.automata.planning.walks import successors_of_words

    problem = Problem(workspace, successors_of_words(workspace, term), price, on_plan)

    def beams() -> None:
        improve(problem)
        raise Declined

    methods: dict[str, Method[Plan | None]] = {}
    methods["beams"] = Method(beams, lambda: _WEIGHT_OF_THE_BEAMS if problem.best else 1)
    if on_bound:
        methods["A*"] = Method(lambda: cheapest_plan(problem, on_bound))
    return first_answer(methods, workspace.budget)[1]
