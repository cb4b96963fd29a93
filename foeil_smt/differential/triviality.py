"""Whether a case is too easy to be worth comparing."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from foeil_smt.differential.cases import Case, grounded
from foeil_smt.differential.dice import Dice
from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Word
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.kinds.deadlock import Deadlockfree
from foeil_smt.queries.kinds.query import EndlessQuery
from foeil_smt.queries.kinds.reachability import States
from foeil_smt.queries.kinds.witnesses import Sat, WordSearch
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import FoeilError
from foeil_smt.support.stack import deep_recursion

# A measure of work and not of time, so that a seed gives the same cases on any machine.
_WORK = 30_000
_TRIES_FOR_SUBSTANCE = 12


def substantial(draw: Callable[[], Case], dice: Dice) -> Case:
    """Draw a case, and nine times in ten draw again while it is trivial."""
    for _ in range(1 if dice.chance(10) else _TRIES_FOR_SUBSTANCE):
        case = draw()
        with suppress(FoeilError):
            if not is_trivial(case):
                break
    return case


def is_trivial(case: Case) -> bool:
    """Whether the first formula is empty or universal within the bounds, or one step settles it.

    A question about partial runs is trivial if none has two steps.
    """
    asked = QUERIES[case.query]
    query = asked if isinstance(asked, WordSearch) else Sat()
    budget = Budget()
    with deep_recursion(), budget.allowance(work=_WORK):
        question = grounded(case.asking(query.name, *case.formulas[: query.operands]), budget)
        shortest, first, request = question.automata.shortest, question.terms[0], question.request
        if isinstance(asked, Deadlockfree | States | EndlessQuery):
            runs = question.workspace.terms.prefix(first)
            return shortest(runs, Lengths(2, 2)) is None
        return (
            len(shortest(query.sought(question), request.lengths) or ()) == 1
            or shortest(first, request.lengths) is None
            or shortest(question.workspace.terms.negation(first), request.lengths) is None
        )
    return False


def short_word(case: Case) -> Word | None:
    """A word of the first formula, if one is found at once."""
    budget = Budget()
    with deep_recursion(), budget.allowance(work=_WORK):
        question = grounded(case, budget)
        return question.automata.shortest(question.terms[0], question.request.lengths)
    return None
