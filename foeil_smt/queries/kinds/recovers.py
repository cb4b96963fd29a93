"""`recovers`: a shortest partial run after which an aim can never be met again."""

from __future__ import annotations

from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.liveness import Lasso
from foeil_smt.queries.endless.forms import aims_of, grounded_aim
from foeil_smt.queries.endless.replay import ReplayedRun
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.query import EndlessQuery
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.text import Data, Phrases

_MOST_AIMS_SHOWN = 10


class Recovers(EndlessQuery):
    """A finding's values are the indices of the aims that are lost."""

    name = "recovers"
    operands = 2
    if_found = "no"
    smt_can_answer = False
    takes_open_ranges = True

    def check_forms(self, question: Question) -> None:
        question.derived(aims_of)

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        aims = [grounded_aim(aim) for aim in question.derived(aims_of)]
        lost = question.automata.lost_aims(question.terms[0], aims)
        if lost and len(lost.word) <= lengths.most:
            finding.words, finding.values = [lost.word], lost.aims

    def replay(self, replay: Replay, finding: Finding) -> list[list[Any]]:
        """No replay can show that an aim is out of reach, but it can see that it is not at hand."""
        question = replay.question
        for word in finding.words:
            with question.budget.stage("replay"):
                run = ReplayedRun(question, Lasso(word, ()), finding.engine)
                for index in finding.values[:_MOST_AIMS_SHOWN]:
                    test, of_states = grounded_aim(aim := question.derived(aims_of)[index])
                    if run.is_enabled(-1, test) or (of_states and run.holds_at_the_end(aim.step)):
                        raise run.failure("the aim is at hand")
            replay.note(run.judge)
        return []

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        super().report(question, finding, values, result)
        if finding.words:
            aims = question.derived(aims_of)
            lost = [aims[index].whole.to_json() for index in finding.values[:_MOST_AIMS_SHOWN]]
            count = len(finding.values)
            result.explanation = {
                "kind": "aims",
                "complete": True,
                "conjuncts": lost,
                "lost": count,
            }

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        if say.yes:
            holds = say.holds.replace("words", "runs")
            return f"{holds}: {say.first} can always still reach {say.last}"
        when = f"a shortest run that loses an aim has {say.steps}"
        when = when if data["word"] else "an aim is out of reach from the start"
        return f"fails: {say.first} does not always recover {say.last}; {when}"
