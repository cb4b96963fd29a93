"""Breadth-first searches of the partial runs: for one that is stuck, and for their states."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from typing import Any

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.expressions import PREFIX, ZERO, Expression, alternatives
from foeil_smt.automata.guards import Label
from foeil_smt.automata.search.paths import Path, word_of
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Reached
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Term

RunState = tuple[Expression, Vector]


class PartialRuns:
    """The automaton of partial runs. A state is a prefix derivative and the components' states."""

    def __init__(self, derivatives: BooleanDerivatives, root: Expression) -> None:
        self._derivatives = derivatives
        self._states = derivatives.guards.states
        self._start = derivatives.make.prefix(root)

    @property
    def start(self) -> RunState:
        return self._start, self._states.initial

    def distinct_steps(
        self, state: RunState, tests: Sequence[Expression]
    ) -> Iterator[tuple[Letter, RunState]]:
        """A step for each target, and each way in which the tests can come out."""
        running, guards = self._derivatives.running, self._derivatives.guards
        for whole, target, after in self._steps(*state):
            labels = [whole]
            for test in tests if not isinstance(whole, tuple) else ():
                labels = [part for label in labels for part in running.classes(test, label)]
            for label in labels:
                yield guards.example(label), (target, after)

    def letters_after(self, state: RunState) -> Iterator[Letter]:
        letters = self._derivatives.guards.letters
        return (letter for label, _, _ in self._steps(*state) for letter in letters(label))

    def following(self, state: RunState, letter: Letter) -> RunState | None:
        """None if the step does not extend the partial run."""
        left, vector = state
        if (after := self._states.after(vector, letter)) is None:
            return None
        target = self._step(left, letter, vector, after)
        return None if target.kind == ZERO else (target, after)

    def is_enabled(self, state: RunState, test: Expression) -> bool:
        steps = self.distinct_steps(state, [test])
        return any(self._step(test, x, state[1], after).nullable for x, (_, after) in steps)

    def shortest_stuck(
        self, end: Expression, lengths: Lengths, known: Knowledge, *, needs_a_rest: bool = True
    ) -> Word | None:
        """A shortest run that no step extends, and that is no word of `end`."""
        derivatives, least = self._derivatives, _least(lengths)
        start = (self._start, self._states.initial, end)
        queue: deque[tuple[tuple[Expression, Vector, Expression], int, Path]]
        queue, seen = deque([(start, 0, None)]), {(start, 0)}
        while queue:
            (left, vector, end), length, path = queue.popleft()
            known.none_up_to = max(known.none_up_to, length - 1)
            derivatives.budget.counts["states"] += 1
            derivatives.budget.tick()
            moved = False
            for whole, target, after in self._steps(left, vector):
                moved = True
                if length == lengths.most:
                    break
                for label in derivatives.running.classes(end, whole):
                    ending = self._step(end, derivatives.guards.example(label), vector, after)
                    state = target, after, ending
                    if (key := (state, min(length + 1, least))) not in seen:
                        seen.add(key)
                        queue.append((state, length + 1, (path, label)))
            is_a_dead_end = not moved and length >= least and not end.nullable
            if is_a_dead_end and (not needs_a_rest or self.has_a_rest(left)):
                return word_of(path, derivatives.guards)
        return None

    def is_stuck(self, word: Word) -> bool:
        if len(self._states.run(word)) < len(word):
            return False
        left, vector = self._after(word)
        return next(self._steps(left, vector), None) is None and self.has_a_rest(left)

    def reached(self, lengths: Lengths) -> Reached:
        least, initial = _least(lengths), self._states.initial
        vectors = set() if least else {initial}
        queue = deque([(self._start, initial, 0)])
        seen = {(self._start, initial, 0)}
        while queue:
            left, vector, length = queue.popleft()
            self._derivatives.budget.counts["states"] += 1
            self._derivatives.budget.tick()
            for _, target, after in self._steps(left, vector) if length < lengths.most else ():
                if length + 1 >= least:
                    vectors.add(after)
                for each in alternatives(target):
                    if (key := (each, after, min(length + 1, least))) not in seen:
                        seen.add(key)
                        queue.append((each, after, length + 1))
        met = 0
        for vector in vectors:
            met |= vector
        return Reached(len(vectors), [f for f in range(self._states.count) if not met >> f & 1])

    def after(self, word: Word) -> PartialRuns:
        """What the formula leaves after a word that runs, for `offers` and `allows`."""
        rest = copy(self)
        rest._start, _ = self._after(word)
        return rest

    def offers(self) -> Iterator[Letter]:
        """The first steps that the formula allows in some states, whether or not they run."""
        derivatives, left, offered = self._derivatives, self._start, None
        for letter, values in derivatives.running.free_steps(left):
            change = derivatives.running.free.change(values)
            if letter != offered and derivatives.step(left, letter, change).kind != ZERO:
                yield (offered := letter)

    def allows(self, letter: Letter, before: Vector, after: Vector | None = None) -> bool:
        """Whether the formula allows a first step. Unless `after` is given, it must run too."""
        after = self._states.after(before, letter) if after is None else after
        return after is not None and self._step(self._start, letter, before, after).kind != ZERO

    def shortest_to(
        self, is_goal: Callable[[PartialRuns, Vector], object], most: float
    ) -> Word | None:
        """A shortest run after which `is_goal` holds of the formula's rest and of the states."""
        queue: deque[tuple[Expression, Vector, int, Path]]
        queue, seen = deque([(self._start, self._states.initial, 0, None)]), set()
        rest = copy(self)
        while queue:
            rest._start, vector, length, path = queue.popleft()
            if is_goal(rest, vector):
                return word_of(path, self._derivatives.guards)
            for label, target, after in self._steps(rest._start, vector) if length < most else ():
                if (target, after) not in seen:
                    seen.add((target, after))
                    queue.append((target, after, length + 1, (path, label)))
        return None

    def depth_first(self) -> Iterator[tuple[Vector, Letter, Vector]]:
        """A step of each kind from each reachable state, with the states before and after it."""
        initial = self._states.initial
        seen = {(self._start, initial)}
        stack = [(initial, self._steps(self._start, initial))]
        while stack:
            before, steps = stack[-1]
            for label, target, after in steps:
                yield before, self._derivatives.guards.example(label), after
                if (target, after) not in seen:
                    seen.add((target, after))
                    stack.append((after, self._steps(target, after)))
                    break
            else:
                stack.pop()

    def _after(self, word: Word) -> tuple[Expression, Vector]:
        left, vector = self._start, self._states.initial
        for letter, after in zip(word, self._states.run(word), strict=True):
            left, vector = self._step(left, letter, vector, after), after
        return left, vector

    def _step(self, node: Expression, letter: Letter, before: Vector, after: Vector) -> Expression:
        change = self._derivatives.running.change(node, before, after)
        return self._derivatives.step(node, letter, change)

    def _steps(
        self, left: Expression, vector: Vector
    ) -> Iterator[tuple[Label, Expression, Vector]]:
        derivatives = self._derivatives
        # Few of the named letters run, and that is cheaper to tell than where they lead.
        if left.reads or left.named:
            for label, letter, after in derivatives.running.steps(left, vector):
                if (target := self._step(left, letter, vector, after)).kind != ZERO:
                    yield label, target, after
            return
        for whole, _, target in derivatives.moves_within(left, derivatives.guards.everything):
            for label, after in derivatives.running.split(whole, vector):
                yield label, target, after

    def has_a_rest(self, left: Expression) -> bool:
        derivatives = self._derivatives
        rests = [each.items[0] if each.kind == PREFIX else each for each in alternatives(left)]
        return any([derivatives.has_a_word(derivatives.make.nonempty(rest)) for rest in rests])


class RunTracker:
    """Follows a partial run, to replay a lasso."""

    def __init__(self, runs: PartialRuns, translate: Callable[[Term], Expression]) -> None:
        self.start: Hashable = runs.start
        self._runs, self._translate = runs, translate

    def after(self, state: Any, letter: Letter) -> RunState | None:
        return self._runs.following(state, letter)

    def is_enabled(self, state: Any, test: Term) -> bool:
        return self._runs.is_enabled(state, self._translate(test))


def _least(lengths: Lengths) -> int:
    """The empty run counts unless longer ones are asked for."""
    return lengths.least if lengths.least > 1 else 0
