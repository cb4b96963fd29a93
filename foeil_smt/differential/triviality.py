"""Whether a case is too easy to be worth comparing."""

from __future__ import annotations

from foeil_smt.budget import Budget
from foeil_smt.differential.cases import Case, parsed
from foeil_smt.limits import deep_recursion
from foeil_smt.queries.question import Question

# A measure of work and not of time, so that a seed gives the same cases on any machine.
_WORK = 30_000


def is_trivial(case: Case) -> bool:
    """Within the bounds, the first formula is empty or universal, or one letter settles it."""
    model, _ = parsed(case)
    query = case.query if case.query in ("valid", "implies", "equiv") else "sat"
    options = {
        k: v for k, v in case.options.items() if k in ("instances", "min_length", "max_length")
    }
    request = model._request(query, list(case.formulas), options)  # type: ignore[arg-type]
    budget = Budget()
    with deep_recursion(), budget.allowance(work=_WORK):
        question = Question(model._specification, request, budget, [])
        shortest, first = question.automata.shortest, question.terms[0]
        return (
            len(shortest(question.sought(), request.lengths) or ()) == 1
            or shortest(first, request.lengths) is None
            or shortest(question.workspace.terms.negation(first), request.lengths) is None
        )
    return False
