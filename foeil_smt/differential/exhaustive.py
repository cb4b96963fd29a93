"""Bounded exhaustive testing: every short word of a case, valued by the evaluator."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import count, islice, product
from math import prod
from typing import Any

from foeil_smt.differential.cases import Case, parsed, request_of
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, Word
from foeil_smt.support.budget import Budget

_MOST_WORDS = 1000
_MOST_PARTIAL_RUNS = 150
_LONGEST = 12


class TooManyWords(Exception):
    """The evaluator cannot settle the case."""


class ShortWords:
    """The words and partial runs of a case, by the definitions and without an engine."""

    def __init__(self, case: Case, budget: Budget) -> None:
        specification, request = request_of(case)
        self.system = request.system(specification)
        self.semiring, self.weighted = request.semiring, request.weighted
        self.budget = budget
        self._lengths = request.lengths
        self._formulas = parsed(case)[1]
        self._evaluator = Evaluator(self.system, self.semiring, budget)

    def values(self, word: Word) -> list[Any]:
        """The value of the word under each of the case's formulas."""
        return [self._evaluator.value(formula, word) for formula in self._formulas]

    def __iter__(self) -> Iterator[tuple[Word, list[Any]]]:
        """The words that run, shortest first, each with its values.

        Without a bound only the first few can be had.
        """
        words: Iterable[Word] = self._grown(self._running_steps, _MOST_WORDS)
        for word in list(words) if self._lengths.bounded else words:
            if len(word) >= self._lengths.least:
                yield word, self.values(word)

    def partial_runs(self) -> Iterator[Word]:
        """The first formula's partial runs, shortest first. The empty one counts as one step."""
        formula, evaluator = self._formulas[0], self._evaluator
        runs = self._grown(lambda run: evaluator.next_steps(formula, run), _MOST_PARTIAL_RUNS)
        return (run for run in runs if max(1, len(run)) >= self._lengths.least)

    def is_deadlock(self, run: Word) -> bool:
        formula, *ends = self._formulas
        intended = any(run and self._evaluator.value(end, run) for end in ends)
        return not intended and self._evaluator.is_stuck(formula, run)

    def _grown(self, steps: Callable[[Word], Iterable[Letter]], room: int) -> Iterator[Word]:
        """The words that grow from the empty one by `steps`, if they are at most `room`."""
        words: list[Word] = [()]
        for length in count():
            yield from words
            if not words or length == self._lengths.most:
                return
            words = list(islice(((*w, letter) for w in words for letter in steps(w)), room + 1))
            if (room := room - len(words)) < 0 or length == _LONGEST:
                raise TooManyWords

    def vector_after(self, word: Word) -> Vector:
        """Where a word that runs leads, by the declarations and not by their ground effects."""
        vector = self.system.states.initial
        for letter in word:
            after = self._evaluator.after(vector, letter)
            assert after is not None
            vector = after
        return vector

    def _running_steps(self, word: Word) -> list[Letter]:
        vector, after = self.vector_after(word), self._evaluator.after
        return [letter for letter in self._alphabet if after(vector, letter) is not None]

    @cached_property
    def _alphabet(self) -> list[Letter]:
        if prod(len(ports) + 1 for ports in self.system.instances()) > _MOST_WORDS:
            raise TooManyWords
        choices = product(*[[None, *ports] for ports in self.system.instances()])
        return [tuple(port for port in choice if port is not None) for choice in choices][1:]
