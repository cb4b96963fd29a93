"""`average`: the least or greatest cost for each counted step, over the loops of endless runs."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.fitting import check_costs
from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.system import Word
from foeil_smt.queries.endless.forms import nodes_of, part_of, require_one_step
from foeil_smt.queries.endless.replay import ReplayedRun
from foeil_smt.queries.endless.rolling import rolled_back
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.query import EndlessQuery
from foeil_smt.queries.parts import Part
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.lassos import lasso_lines
from foeil_smt.reports.text import Data, Phrases, counted
from foeil_smt.support.errors import ModelError, UsageError
from foeil_smt.support.numerals import Number, format_number
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification


class Average(EndlessQuery):
    """A second formula says which steps count. A finding's values are a ratio and a detour."""

    name = "average"
    formula_flag = "--per"
    smt_can_answer = False

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        super().settle(request, semiring, specification)
        if request.lengths.bounded:
            raise UsageError("average is about loops that repeat for ever, and takes no length")

    def check_forms(self, question: Question) -> None:
        for node in nodes_of(question.formulas[0]):
            if isinstance(node, tree.Constant):
                message = "average adds up the weights of ports, and cannot charge a number"
                raise ModelError(message, node.span.place, "give that weight to a port")
        for formula in question.formulas[1:]:
            require_one_step(formula, "the formula after 'per'")
        check_costs(question.system)

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        per, goal = _per(question).term, str(question.request.goal)
        if best := question.automata.best_loop(question.terms[0], per, goal):
            # A detour leaves from the start of the loop, which must then stay where it is.
            finding.lasso = best.lasso if best.ratio is None else rolled_back(question, best.lasso)
            finding.values, finding.words = [best.ratio, best.detour], [finding.lasso.word]

    def replay(self, replay: Replay, finding: Finding) -> list[list[Any]]:
        if not (lasso := finding.lasso):
            return []
        question, (ratio, detour) = replay.question, finding.values
        with question.budget.stage("replay"):
            run, cost, count = _replayed(question, lasso)
            if ratio is None:
                mixed = Lasso(lasso.prefix, lasso.loop * 2 + detour)
                is_right = cost > 0 == count and _replayed(question, mixed)[2] > 0
            else:
                is_right = count > 0 and Fraction(cost, count) == ratio
        if not is_right:
            raise run.failure(f"its loop costs {cost} for {counted(count, 'counted step')}")
        replay.note(run.judge, "evaluator")
        return [[cost, count]]

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        super().report(question, finding, values, result)
        if finding.lasso:
            result.prefix, result.loop = map(question.system.spell_word, finding.lasso)
            result.value, (cost, count) = finding.values[0], values[0]
            result.answer = "unbounded" if result.value is None else "yes"
            loop = {"cost": format_number(cost), "counted": count}
            result.explanation = {"kind": "average", "complete": True, **loop}

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        per = f"step of {say.last}" if len(data["formulas"]) > 1 else "step"
        if data["answer"] == "unbounded":
            return f"unbounded: {say.first} can run up any cost between one {per} and the next"
        if not say.yes:
            return f"no average: {say.first} has no loop" + f" with a {per}" * (per != "step")
        return f"{data['goal']}imum average cost of {say.first} for each {per}: {data['value']}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        if not (loop := data.get("explanation")):
            return []
        steps = counted(loop["counted"], "counted step")
        return lasso_lines(data, f"the loop, which costs {loop['cost']} for {steps}")


def _per(question: Question) -> Part:
    given = len(question.formulas) > 1
    return part_of(question, 1) if given else part_of(question, 0).at(_ANY)


_ANY = tree.Keyword("any")


def _replayed(question: Question, lasso: Lasso) -> tuple[ReplayedRun, Number, int]:
    """The run, with the cost and the counted steps of one round of its loop."""
    run, per = ReplayedRun(question, lasso, "automata"), _per(question)
    counts = [run.passes(position, per) for position in run.loop]
    if not lasso.loop or counts != counts[: len(lasso.loop)] * (len(counts) // len(lasso.loop)):
        raise run.failure("the rounds of its loop differ")
    return run, _cost(question, lasso.loop), sum(counts[: len(lasso.loop)])


def _cost(question: Question, word: Word) -> Number:
    total: Number = sum([question.system.weight(port) or 0 for letter in word for port in letter])
    return total
