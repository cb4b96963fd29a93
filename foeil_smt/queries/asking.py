"""The way in: a request is about one count of each type, or about every count of some."""

from __future__ import annotations

from foeil_smt.queries.requests.request import Request
from foeil_smt.queries.result import Result
from foeil_smt.queries.route import answer
from foeil_smt.support.stack import on_a_full_stack
from foeil_smt.syntax.resolver import Specification


def ask(specification: Specification, request: Request) -> Result:
    if not request.open:
        return on_a_full_stack(lambda: answer(specification, request))
    from foeil_smt.queries.open_ranges.route import answer_for_every_count

    return on_a_full_stack(lambda: answer_for_every_count(specification, request))
