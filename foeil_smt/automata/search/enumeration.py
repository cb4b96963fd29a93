"""The distinct words of one length, one at a time and with no backtracking between them."""

from __future__ import annotations

from collections.abc import Iterator

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.search.bounds import LONGEST_PROFILED, Profiles
from foeil_smt.logic.system import Letter, Word


class WordsOfLength:
    def __init__(self, derivatives: BooleanDerivatives, length: int, heuristics: bool) -> None:
        self._derivatives = derivatives
        self._length = length
        self._profiles = None
        if heuristics and length <= LONGEST_PROFILED:
            self._profiles = Profiles(derivatives, length, max)
        self._can_end: dict[tuple[Expression, int], bool] = {}

    def words(self, root: Expression) -> Iterator[Word]:
        word: list[Letter] = []
        stack = [self._branches(root, self._length)]
        while stack:
            branch = next(stack[-1], None)
            del word[len(stack) - 1 :]
            if branch is None:
                stack.pop()
                continue
            word.append(branch[0])
            if len(word) == self._length:
                yield tuple(word)
            else:
                stack.append(self._branches(branch[1], self._length - len(word)))

    def _branches(self, state: Expression, steps: int) -> Iterator[tuple[Letter, Expression]]:
        derivatives = self._derivatives
        taken: set[Letter] = set()
        for label, _, target in derivatives.moves(state):
            if self._ends_in(target, steps - 1):
                for letter in derivatives.guards.letters(label):
                    derivatives.budget.tick()
                    if letter not in taken:
                        taken.add(letter)
                        yield letter, derivatives.step(state, letter)

    def _ends_in(self, state: Expression, steps: int) -> bool:
        self._derivatives.budget.tick()
        if steps == 0 or not state.least <= steps <= state.most:
            return steps == 0 and state.nullable
        if self._profiles and (state.plain or steps not in self._profiles.of(state)):
            return steps in self._profiles.of(state)
        if (state, steps) not in self._can_end:
            self._derivatives.budget.counts["states"] += 1
            possible = False
            for _, _, target in self._derivatives.moves(state):
                if possible := self._ends_in(target, steps - 1):
                    break
            self._can_end[state, steps] = possible
        return self._can_end[state, steps]
