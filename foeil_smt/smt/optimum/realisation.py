"""Puts a multiset of interactions in an order that is a word of the term, if it can."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from random import Random

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import FALSE, Kind, Term
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.minterms import Step
from foeil_smt.smt.optimum.steps import conjuncts_of, goals_in

_GREEDY_TRIES = 40
_WORK_FOR_ALL_ORDERS = 30_000


class Unsettled(Exception):
    """No order was found, and not all were tried."""


class Realisation:
    def __init__(self, derivatives: Brzozowski, term: Term, letters: Counter[Letter]) -> None:
        self._derivatives, self._budget = derivatives, derivatives.budget
        self._states = derivatives.workspace.system.states
        self._term, self._letters = term, letters

    def word(self, is_a_word: Callable[[Word], bool]) -> Word | None:
        """None if there is no such order. The greedy tries leave the goals to `is_a_word`."""
        make = self._derivatives.terms
        parts = [
            t
            for t in conjuncts_of(self._term)
            if t.weighted or t.named or not goals_in([t], make).some
        ]
        loose = make.combine(Kind.AND, parts, boolean=False) if parts else self._term
        urgency, random = dict.fromkeys(self._letters, 0.0), Random(0)
        for attempt in range(_GREEDY_TRIES):
            word, left = self._greedily(loose, urgency)
            if not left and is_a_word(word):
                return word
            for letter in left:  # What was left over goes earlier next time.
                urgency[letter] += 1 + random.random()
            if attempt == 1:
                with self._budget.allowance(work=_WORK_FOR_ALL_ORDERS):
                    return self._search(
                        self._term, self._states.initial, self._letters.copy(), set()
                    )
        raise Unsettled

    def _step(
        self, term: Term, vector: Vector, letter: Letter, is_last: bool
    ) -> tuple[Term, Vector] | None:
        self._budget.tick()
        if (after := self._states.after(vector, letter)) is None:
            return None
        ends, rest = self._derivatives.after(term, Step(letter, vector, after), {}, {})
        return (rest, after) if (ends if is_last else rest is not FALSE) else None

    def _greedily(self, term: Term, urgency: dict[Letter, float]) -> tuple[Word, Counter[Letter]]:
        """Of equally urgent steps it takes the one that was enabled last, which finishes things."""
        vector, left, total = self._states.initial, self._letters.copy(), self._letters.total()
        word: list[Letter] = []
        since: dict[Letter, int] = {}
        while left:
            running = [
                x for x in self._budget.each(left) if self._states.after(vector, x) is not None
            ]
            since = {letter: since.get(letter, len(word)) for letter in running}
            for letter in sorted(running, key=lambda x: (-urgency[x], -since[x])):
                if following := self._step(term, vector, letter, len(word) + 1 == total):
                    break
            else:
                break
            term, vector = following
            word.append(letter)
            left[letter] -= 1
            if not left[letter]:
                del left[letter]
        return tuple(word), left

    def _search(
        self, term: Term, vector: Vector, left: Counter[Letter], failed: set[object]
    ) -> Word | None:
        if not (total := left.total()):
            return ()
        if (key := (term, vector, *left.values())) in failed:
            return None
        for letter in [letter for letter, times in left.items() if times]:
            if following := self._step(term, vector, letter, total == 1):
                left[letter] -= 1
                rest = self._search(following[0], following[1], left, failed)
                left[letter] += 1
                if rest is not None:
                    return letter, *rest
        failed.add(key)
        return None
