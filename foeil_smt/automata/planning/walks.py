"""Seeded random walks, which often meet a word long before a search does. They prove nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from random import Random

from foeil_smt.automata.actions.successors import Successors, Transition
from foeil_smt.automata.actions.task import Action, State, Task
from foeil_smt.automata.symbolic.sharing import network_of_words, shared
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term
from foeil_smt.support.budget import Budget

Walk = list[Transition]
IsEnd = Callable[[State, list[Transition]], object]
"""Whether a state, which has these steps, is what is sought."""

_FIRST_LENGTH = 50
_LONGEST = 20_000
_LOOKS_AHEAD = 3
_WALKS_FOR_A_SHORTER_ONE = 300


def successors_of_words(workspace: Workspace, term: Term) -> Successors:
    def make() -> Successors:
        network = network_of_words(workspace, term)
        return Successors(Task(network, workspace.budget), workspace.budget)

    return shared(workspace.shared, ("successors", term), make, workspace.budget)


class Walker:
    def __init__(self, successors: Successors, is_end: IsEnd, budget: Budget) -> None:
        self._successors, self._is_end, self._budget = successors, is_end, budget
        self._first = successors.first_steps()
        self._random = Random(0)

    def words(self, is_right: Callable[[Word], bool]) -> Iterator[Word]:
        """Ever shorter words that pass `is_right`. It ends when many walks bring no other."""
        shortest, patience = _LONGEST, 0
        for number in count(1) if self._first else ():
            # The ruler sequence gives each length the same share of the work.
            walk = self._walk(min(_FIRST_LENGTH * (number & -number), 4 * shortest), number % 3)
            for shorter in self._shortened(walk) if walk else ():
                if len(shorter) < shortest and is_right(word := _word_of(shorter)):
                    shortest, patience = len(word), number + _WALKS_FOR_A_SHORTER_ONE
                    yield word
                elif len(shorter) > 2 * shortest:
                    break
            if number == patience:
                break

    def _walk(self, most: int, strategy: int) -> Walk | None:
        steps, walk, priorities = self._first, list[Transition](), dict[Action, float]()
        while steps and len(walk) < most:
            walk.append(step := self._chosen(steps, strategy, priorities))
            steps = self._successors.steps(step[1])
            if self._is_end(step[1], steps):
                return _without_loops(walk)
        return None

    def _chosen(
        self, steps: list[Transition], strategy: int, priorities: dict[Action, float]
    ) -> Transition:
        """At random, towards fewer choices, or by this walk's own order of the actions."""
        random = self._random
        if strategy == 1 or len(steps) == 1:
            return random.choice(steps)
        if strategy == 2:
            sample = random.sample(steps, min(len(steps), _LOOKS_AHEAD))
            return min(sample, key=lambda step: len(self._successors.steps(step[1])))
        self._budget.tick(len(steps) // 8)
        step = max(steps, key=lambda step: priorities.setdefault(step[0], random.random()))
        priorities[step[0]] *= random.random() ** 0.1
        return step

    def _shortened(self, walk: Walk) -> Iterator[Walk]:
        """The walk, and what is left as ever smaller stretches of it are dropped."""
        yield walk
        size = len(walk)
        while size := size // 2:
            start, before = 0, len(walk)
            while start < len(walk):
                if shorter := self._replayed(walk[:start], walk[start + size :]):
                    walk = shorter
                else:
                    start += size
            if len(walk) < before:
                yield walk

    def _replayed(self, head: Walk, tail: Walk) -> Walk | None:
        """The head, and the tail's steps that can still be taken, if that comes to an end."""
        walk, steps = head, self._successors.steps(head[-1][1]) if head else self._first
        for action, _ in tail:
            if step := next((step for step in steps if step[0] is action), None):
                walk.append(step)
                steps = self._successors.steps(step[1])
                if self._is_end(step[1], steps):
                    return _without_loops(walk)
        return None


def _without_loops(walk: Walk) -> Walk:
    last = {state: position for position, (_, state) in enumerate(walk)}
    kept, position = [], 0
    while position < len(walk):
        kept.append(walk[position])
        position = last[walk[position][1]] + 1
    return kept


def _word_of(walk: Walk) -> Word:
    return tuple([action.letter for action, _ in walk])
