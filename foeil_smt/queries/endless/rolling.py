"""Shortens a lasso's prefix by starting its loop earlier. The endless word stays the same."""

from __future__ import annotations

from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.queries.requests.preparation import Question


def rolled_back(question: Question, lasso: Lasso) -> Lasso:
    """The loop still ends in the states in which it starts."""
    if not lasso.loop:
        return lasso
    evaluator = Evaluator(question.system, BOOLEAN, question.budget)
    word, vectors = lasso.word, [question.system.states.initial]
    for letter in word:
        if (vector := evaluator.after(vectors[-1], letter)) is None:
            return lasso  # Its replay will say so.
        vectors.append(vector)
    steps, start, size = list(zip(vectors, word, strict=False)), len(lasso.prefix), len(lasso.loop)
    while start and steps[start - 1] == steps[start - 1 + size]:
        start -= 1
    return Lasso(word[:start], word[start : start + size])
