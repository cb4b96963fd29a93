"""Every short word of a case, for the evaluator."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

from foeil_smt.budget import Budget
from foeil_smt.differential.cases import Case, parsed, request_of
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.system import Letter, Word

_MOST_WORDS = 1000
_LONGEST_WITHOUT_A_BOUND = 6


class TooManyWords(Exception):
    """The evaluator cannot settle the case."""


class ShortWords:
    def __init__(self, case: Case, timeout: float) -> None:
        specification, request = request_of(case)
        self.system = request.system(specification)
        self.semiring, self.weighted = request.semiring, request.weighted
        self._lengths = request.lengths
        self._formulas = parsed(case)[1]
        self._evaluator = Evaluator(self.system, self.semiring, Budget(timeout))
        self._letters = prod(len(ports) + 1 for ports in self.system.instances()) - 1

    def values(self, word: Word) -> list[Any]:
        """One for each formula."""
        return [self._evaluator.value(formula, word) for formula in self._formulas]

    def __iter__(self) -> Iterator[tuple[Word, list[Any]]]:
        """Shortest first. Without a bound, only the first few can be had."""
        least, bounded = self._lengths.least, self._lengths.bounded
        most = int(self._lengths.most) if bounded else _LONGEST_WITHOUT_A_BOUND
        if bounded and self._too_many(most):
            raise TooManyWords
        for length in range(least, most + 1):
            if self._too_many(length):
                raise TooManyWords
            for word in product(self._alphabet, repeat=length):
                yield word, self.values(word)
        if not bounded:
            raise TooManyWords

    def _too_many(self, most: int) -> bool:
        lengths = range(self._lengths.least, most + 1)
        return most > _MOST_WORDS or sum(self._letters**n for n in lengths) > _MOST_WORDS

    @cached_property
    def _alphabet(self) -> list[Letter]:
        choices = product(*[[None, *ports] for ports in self.system.instances()])
        return [tuple(port for port in choice if port is not None) for choice in choices][1:]
