"""`count` and `total`: a sum over all the words up to a length."""

from __future__ import annotations

from itertools import islice
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.semirings import NATURAL, Semiring, add_all
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.query import Query
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases
from foeil_smt.syntax.resolver import Specification

_MOST_PARTIAL_SUMS = 1000


class Sum(Query):
    smt_can_answer = False

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        request.require_bound(f"{self.name} needs a bound, as there may be infinitely many words")

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        arithmetic = question.request.semiring if question.request.weighted else NATURAL
        result.answer, result.by_length = "yes", finding.by_length
        result.value = add_all(arithmetic, finding.by_length.values())

    def salvage(self, question: Question, finding: Finding, replay: Replay, result: Fields) -> None:
        finished = question.automata.known.sums
        result.by_length = dict(islice(finished.items(), _MOST_PARTIAL_SUMS)) or None

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        return f"{self.name} of {say.first}{say.over}{say.among}: {data['value']}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        return [f"  length {n}: {value}" for n, value in data.get("by_length", {}).items()]


class Count(Sum):
    name = "count"

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        finding.by_length = question.automata.counts(question.terms[0], lengths)


class Total(Sum):
    name = "total"

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        request.weigh_in(semiring, specification)
        super().settle(request, semiring, specification)

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        semiring = question.request.semiring
        finding.by_length = question.automata.totals(question.terms[0], semiring, lengths)
