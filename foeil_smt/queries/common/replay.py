"""Checks each word with something other than the engine that found it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from foeil_smt.errors import Disagreement
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Word, word_text
from foeil_smt.queries.common.preparation import Question

_WORK_FOR_THE_EVALUATOR = 60_000


class Replay:
    def __init__(self, question: Question, finder: str) -> None:
        self.question = question
        self._finder = finder
        self._too_long: float = float("inf")
        self._used: set[str] = set()
        self._confirmed: set[Word] = set()

    @property
    def used(self) -> str | None:
        """What has replayed the words so far."""
        return " and ".join(sorted(self._used)) or None

    def values(self, word: Word, optimum: Any = None) -> list[Any]:
        """The value of each of the query's formulas on `word`."""
        question = self.question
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

    def confirm(
        self, word: Word, is_right: Callable[[list[Any]], bool], optimum: Any = None
    ) -> list[Any]:
        """The values of a new, well-formed word of a length asked about, if they are right."""
        if word in self._confirmed:
            raise Disagreement(f"the {self._finder} engine gave a word twice")
        system, lengths = self.question.system, self.question.request.lengths
        values = self.values(word, optimum)
        well_formed = all(letter and system.letter(letter) == letter for letter in word)
        if not (is_right(values) and well_formed and lengths.least <= len(word) <= lengths.most):
            raise self._failure(word, values)
        self._confirmed.add(word)
        return values

    def _failure(self, word: Word, values: list[Any]) -> Disagreement:
        shown = " and ".join(map(self.question.request.semiring.format, values))
        return Disagreement(
            f"a word from the {self._finder} engine failed its replay: the "
            f"{self.used} gave {shown} for "
            f"{word_text(self.question.system.spell_word(word))}"
        )
