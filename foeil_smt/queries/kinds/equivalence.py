"""`equiv`: a shortest word on which two formulas differ, in truth or in value."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.semirings import BOOLEAN, NATURAL, RATIONAL, BuiltIn, Semiring
from foeil_smt.logic.terms import FALSE, Term
from foeil_smt.queries.explanations.conjuncts import explain_failure
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.witnesses import WordSearch
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases, quoted, scope
from foeil_smt.support.errors import UsageError
from foeil_smt.syntax.resolver import Specification


class Equiv(WordSearch):
    name = "equiv"
    operands = 2
    if_found = "no"
    sought_text = "({0}) & not ({1}) | ({1}) & not ({0})"

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        request.semiring = semiring = semiring or BOOLEAN
        request.weighted = semiring is not BOOLEAN
        if not isinstance(semiring.one, Hashable):
            raise UsageError(f"equiv needs hashable values, which those of {semiring.name} are not")
        if not (semiring.finite_lattice or semiring in (NATURAL, RATIONAL)):
            request.require_bound(
                f"equiv in {semiring.name} needs a bound, as it is undecidable in general"
            )

    def smt_objection(self, question: Question) -> str | None:
        if not isinstance(question.request.semiring, BuiltIn):
            return "the smt engine takes only the built-in semirings"
        return super().smt_objection(question)

    def sought(self, question: Question) -> Term:
        make, (left, right) = question.workspace.terms, question.terms
        if left is right:
            return FALSE
        return make.either(
            make.both(left, make.negation(right)), make.both(right, make.negation(left))
        )

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        if not question.request.weighted:
            super().solve(question, finding, lengths)
            return
        engine, (left, right) = question.engine(finding.engine), question.terms
        word = engine.distinguish(left, right, question.request.semiring, lengths)
        finding.words = [word] if word else []

    def is_find(self, values: list[Any]) -> bool:
        return bool(values[0] != values[1])

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        super().report(question, finding, values, result)
        result.values = values[0] if values else None

    def explain(self, question: Question, finding: Finding, result: Fields) -> None:
        if result.values and not question.request.weighted:
            failing = question.formulas[result.values.index(0)]
            engine = question.engine(finding.engine)
            explain_failure(question, engine, failing, finding.words[0], result)

    def searched(self, question: Question) -> list[Term]:
        return question.terms if question.request.weighted else super().searched(question)

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        if not say.yes:
            return f"not equivalent: {say.first} and {say.last} differ{say.over}{say.refuted}"
        limit = f" on {scope(data)} (bounded)" if say.bounded else ""
        extent = "all of them" if say.bounded else "every word"
        return f"equivalent{limit}: {say.first} and {say.last} agree{say.over} on {extent}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        lines = super().body(data, excerpt)
        for formula, value in zip(data["formulas"], data.get("values", ()), strict=False):
            truth = "holds" if value == "1" else "fails"
            outcome = f"has the value {value}" if "semiring" in data else truth
            lines.append(f"{quoted(formula)} {outcome}")
        return lines
