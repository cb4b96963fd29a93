"""Makes a long word cheap to value, by settling first what a glance at its steps can."""

from __future__ import annotations

from typing import Any

from foeil_smt.logic.semirings import BuiltIn, Semiring
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, TRUE, Kind, Term, restricted
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.optimum.steps import conjuncts_of, goals_in


def left_to_value(derivatives: Brzozowski, term: Term, semiring: Semiring[Any], word: Word) -> Term:
    """The term without the letters that the word lacks, and the goals that it plainly meets."""
    make, tests = derivatives.terms, derivatives.steps
    term = restricted(term, set(word), make)
    if term.kind is not Kind.AND or not (isinstance(semiring, BuiltIn) and semiring.selects):
        return term
    steps, kept = tests.of(word), []
    for conjunct in conjuncts_of(term):
        some, last, each, is_plain = goals_in([conjunct], make)
        if conjunct.weighted or not is_plain or not steps:
            kept.append(conjunct)
            continue
        test = [*some, *last, *each][0]
        passed = (tests.holds(test, step, {}) for step in (steps[-1:] if last else steps))
        if not (any if some else all)(passed):
            return FALSE
    return make.combine(Kind.AND, kept or [TRUE], boolean=False)
