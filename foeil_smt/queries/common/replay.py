"""Checks each word with something other than the engine that found it."""

from __future__ import annotations

from typing import Any

from foeil_smt.errors import Disagreement
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Word, word_text
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.solving import Finding

_WORK_FOR_THE_EVALUATOR = 60_000
_TRUTH_OF_A_FIND = {"sat": [1], "words": [1], "valid": [0], "implies": [1, 0]}


class Replay:
    def __init__(self, question: Question, finder: str) -> None:
        self._question = question
        self._finder = finder
        self._too_long: float = float("inf")
        self._used: set[str] = set()

    @property
    def used(self) -> str | None:
        """What has replayed the words so far."""
        return " and ".join(sorted(self._used)) or None

    def values(self, word: Word, optimum: Any = None) -> list[Any]:
        """The value of each of the query's formulas on `word`."""
        question = self._question
        budget, semiring = question.budget, question.request.semiring
        with budget.stage("replay"):
            if len(word) < self._too_long:
                with budget.allowance(work=_WORK_FOR_THE_EVALUATOR):
                    definitions = question.specification.definitions
                    evaluator = Evaluator(definitions, question.system, semiring, budget)
                    values = [evaluator.value(formula, word) for formula in question.formulas]
                    self._used.add("evaluator")
                    return values
                self._too_long = len(word)
            name = "smt" if self._finder == "automata" else "automata"
            other = question.engine(name)
            self._used.add(name)
            if semiring is BOOLEAN:
                return [int(other.accepts(term, word)) for term in question.terms]
            return [other.value(term, semiring, word, optimum) for term in question.terms]

    def confirm(self, word: Word, claimed: Any = None) -> list[Any]:
        request = self._question.request
        by_best_derivation = request.goal == getattr(request.semiring, "selects", None)
        values = self.values(word, claimed if by_best_derivation else None)
        if request.query == "equiv":
            right = values[0] != values[1]
        elif request.query == "optimize":
            right = values[0] != request.semiring.zero and claimed in (None, values[0])
        else:
            right = values == _TRUTH_OF_A_FIND[request.query]
        well_formed = all(
            letter and self._question.system.letter(letter) == letter for letter in word
        )
        if not (
            right and well_formed and request.lengths.least <= len(word) <= request.lengths.most
        ):
            raise self._failure(word, values)
        return values

    def confirm_all(self, finding: Finding) -> list[list[Any]]:
        if pump := finding.pump:
            # Another derivation of a pumped word may be worth more, but never less.
            for loops in range(3):
                values = self.confirm(pump.word(loops))
                if pump.gain <= 0 or values[0] < pump.value + loops * pump.gain:
                    raise self._failure(pump.word(loops), values)
        if len(set(finding.words)) < len(finding.words):
            raise Disagreement(f"the {self._finder} engine gave a word twice")
        claims = finding.values or [None] * len(finding.words)
        return [self.confirm(*pair) for pair in zip(finding.words, claims, strict=True)]

    def _failure(self, word: Word, values: list[Any]) -> Disagreement:
        shown = " and ".join(map(self._question.request.semiring.format, values))
        return Disagreement(
            f"a word from the {self._finder} engine failed its replay: the "
            f"{self.used} gave {shown} for "
            f"{word_text(self._question.system.spell_word(word))}"
        )
