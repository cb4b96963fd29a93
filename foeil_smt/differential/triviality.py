"""Whether a case is too easy to be worth comparing."""

from __future__ import annotations

from dataclasses import replace

from foeil_smt.budget import Budget
from foeil_smt.differential.cases import Case, grounded
from foeil_smt.limits import deep_recursion
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.kinds.witnesses import Sat, WordSearch

# A measure of work and not of time, so that a seed gives the same cases on any machine.
_WORK = 30_000


def is_trivial(case: Case) -> bool:
    """Within the bounds, the first formula is empty or universal, or one letter settles it."""
    asked = QUERIES[case.query]
    query = asked if isinstance(asked, WordSearch) else Sat()
    kept = ("instances", "min_length", "max_length")
    boolean = replace(
        case, query=query.name, options={k: v for k, v in case.options.items() if k in kept}
    )
    budget = Budget()
    with deep_recursion(), budget.allowance(work=_WORK):
        question = grounded(boolean, budget)
        shortest, first, request = question.automata.shortest, question.terms[0], question.request
        return (
            len(shortest(query.sought(question), request.lengths) or ()) == 1
            or shortest(first, request.lengths) is None
            or shortest(question.workspace.terms.negation(first), request.lengths) is None
        )
    return False
