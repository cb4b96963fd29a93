"""`deadlockfree`: a shortest partial run that must go on and cannot, and who waits for whom."""

from __future__ import annotations

from typing import Any

from foeil_smt.logic.engine_interface import Engine, Lengths
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.system import Word, word_text
from foeil_smt.logic.terms import Term
from foeil_smt.queries.explanations.waiting import explain_deadlock
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.query import SafetyQuery
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.deadlocks import waiting_lines
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases, counted, word_lines
from foeil_smt.support.errors import Disagreement
from foeil_smt.syntax.tree import Formula


class Deadlockfree(SafetyQuery):
    """Searches for a stuck run. A second formula, if there is one, holds for the intended ends."""

    name = "deadlockfree"
    if_found = "no"
    takes_open_ranges = True
    own_fields = ("vacuous",)

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        term, *end = question.terms
        word = question.engine(finding.engine).stuck_run(term, end[0] if end else None, lengths)
        finding.words = [] if word is None else [word]

    def claims(self, formulas: list[Formula]) -> tuple[list[tuple[Formula, bool]], Formula | None]:
        return [(end, False) for end in formulas[1:]], formulas[0]

    def replay(self, replay: Replay, finding: Finding) -> list[list[Any]]:
        for word in finding.words:
            _confirm(replay, word, finding.engine)
        return []

    def explain(self, question: Question, finding: Finding, result: Fields) -> None:
        if finding.words:
            explain_deadlock(question, finding.words[0], result)

    def searched(self, question: Question) -> list[Term]:
        return question.terms[:1]

    def depth_that_settles(self, question: Question, finding: Finding) -> int | None:
        return max(1, len(finding.words[0])) if finding.words else None

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        if say.yes:
            ends = f", but for the ends that satisfy {say.last}" * (len(data["formulas"]) > 1)
            holds = say.holds.replace("words", "runs")
            return f"{holds}: {say.first} is free of deadlock{ends}"
        if not data["word"]:
            return f"deadlock: {say.first} is stuck before its first step"
        among = say.among.replace("words", "runs")
        run = "a shortest such run" if data.get("shortest", True) else "one such run"
        return f"deadlock: {say.first} can get stuck; {run}{among} has {say.steps}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        if "none_up_to" in data:
            return [f"no run of up to {counted(data['none_up_to'], 'step')} is stuck"]
        instances = (data.get("explanation") or {}).get("instances", [])
        lines = waiting_lines(instances)
        return word_lines(data) + ["and there:"] * bool(lines) + lines


def _confirm(replay: Replay, word: Word, finder: str) -> None:
    question, lengths = replay.question, replay.question.request.lengths

    def by_evaluator(evaluator: Evaluator) -> bool:
        formula, *ends = question.formulas
        intended = any(word and evaluator.value(end, word) for end in ends)
        return not intended and evaluator.is_stuck(formula, word)

    def by_engine(engine: Engine) -> bool:
        term, *ends = question.terms
        intended = any(word and engine.accepts(end, word) for end in ends)
        return not intended and engine.is_stuck(term, word)

    system = question.system
    well_formed = all(letter and system.letter(letter) == letter for letter in word)
    asked = lengths.least <= max(1, len(word)) <= lengths.most
    if not (well_formed and asked and replay.judge(word, by_evaluator, by_engine)):
        raise Disagreement(
            f"a run from the {finder} engine failed its replay: it is not stuck after "
            f"{word_text(system.spell_word(word)) or 'no step'}"
        )
