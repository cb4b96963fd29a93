"""`ensures`: a fair, complete run that fails a temporal property, as a lasso."""

from __future__ import annotations

from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.terms import TRUE, Term
from foeil_smt.queries.endless.forms import assumptions_of, is_strong, liveness_of, part_of
from foeil_smt.queries.endless.replay import ReplayedRun
from foeil_smt.queries.endless.rolling import rolled_back
from foeil_smt.queries.explanations.starvation import explain_lasso
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.query import EndlessQuery
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.lassos import lasso_lines, lasso_size
from foeil_smt.reports.text import Data, Phrases, counted, quoted


class Ensures(EndlessQuery):
    """Its formulas are the system, the property and, if there is any, the fairness."""

    name = "ensures"
    operands = 2
    formula_flag = "--fair"
    if_found = "no"
    provable = True
    takes_open_ranges = True
    own_fields = ("vacuous",)

    def check_forms(self, question: Question) -> None:
        question.derived(liveness_of)

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        engine = question.engine(finding.engine)
        found = engine.lasso(question.terms[0], question.derived(liveness_of), lengths)
        finding.lasso = rolled_back(question, found) if found else None
        finding.words = [finding.lasso.word] if finding.lasso else []

    def replay(self, replay: Replay, finding: Finding) -> list[list[Any]]:
        if finding.lasso:
            with replay.question.budget.stage("replay"):
                replay.note(_confirm(replay.question, finding.lasso, finding.engine), "evaluator")
        return []

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        super().report(question, finding, values, result)
        if finding.lasso:
            result.prefix, result.loop = map(question.system.spell_word, finding.lasso)

    def explain(self, question: Question, finding: Finding, result: Fields) -> None:
        if lasso := finding.lasso:
            explain_lasso(question, ReplayedRun(question, lasso, finding.engine), lasso, result)

    def searched(self, question: Question) -> list[Term]:
        return [TRUE]

    def depth_that_settles(self, question: Question, finding: Finding) -> int | None:
        return max(1, len(finding.words[0])) if finding.words else None

    def summary(self, question: Question, finding: Finding) -> str:
        return "a counterexample" if finding.words else "no counterexample"

    def verdict(self, data: Data) -> str:
        first, claim, *fairness = map(quoted, data["formulas"])
        under = "".join([f" under {each}" for each in fairness])
        runs = "fair runs" if fairness else "runs"
        if Phrases(data).yes:
            most = data["max_length"] or 0
            scope = f"{runs} of up to {counted(most, 'step')}, their loop included (bounded)"
            return f"holds for {scope if most else 'all ' + runs}: {first} ensures {claim}{under}"
        if not data["word"]:
            return f"fails: {first} has no first step, so it does not ensure {claim}"
        size = lasso_size(data) if data["loop"] else f"{Phrases(data).steps}, and cannot go on"
        return f"fails: {first} does not ensure {claim}{under}; a counterexample has {size}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        return lasso_lines(data)


def _confirm(question: Question, lasso: Lasso, finder: str) -> str:
    """Check that it runs, is complete, is fair and fails the property. Returns who followed it."""
    run = ReplayedRun(question, lasso, finder)
    if len(lasso.word) > question.request.lengths.most:
        raise run.failure("it is longer than the bound")
    if not lasso.loop and run.is_enabled(-1):
        raise run.failure("it could go on")
    for assumption in assumptions_of(question):
        if not run.is_fair_to(assumption.step, strong=is_strong(assumption)):
            raise run.failure("it is unfair" + assumption.whole.bindings_text("for"))
    if run.satisfies(part_of(question, 1)):
        raise run.failure("it satisfies the property")
    return run.judge
