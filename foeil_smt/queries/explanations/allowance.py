"""The time that an explanation may take. Running out of it never changes the answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.errors import LimitError, OutOfBudget

SECONDS_TO_EXPLAIN = 2.0


@contextmanager
def explaining(question: Question, seconds: float = SECONDS_TO_EXPLAIN) -> Iterator[None]:
    """Run a block as far as the explanation's time allows, and then go on in silence."""
    budget = question.budget
    with (
        suppress(OutOfBudget, MemoryError, LimitError),
        budget.stage("explaining"),
        budget.allowance(seconds=min(seconds, budget.remaining / 2)),
    ):
        yield
