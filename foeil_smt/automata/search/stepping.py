"""The steps that extend a partial run, listed or drawn at random, though they may be countless."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from random import Random

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.guards import IDLE, Diagram, Guard
from foeil_smt.automata.search.partial_runs import PartialRuns, RunState
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter

_MISSES_BEFORE_A_SEARCH = 60


class Stepping:
    """Tries letters that run. If the formula's tests refuse many in a row, it searches instead."""

    def __init__(self, derivatives: BooleanDerivatives, root: Expression) -> None:
        self.runs = PartialRuns(derivatives, root)
        self._guards, self._running = derivatives.guards, derivatives.running
        self._budget = derivatives.budget

    def allowed(self, state: RunState) -> Iterator[Letter]:
        """Each once."""
        named, others = self._running.candidates(state[0])
        yield from (x for x in self._budget.each(named) if self.runs.following(state, x))
        seen, misses = set(named), 0
        for letter in self._guards.letters(self._that_run(others, state[1])):
            seen.add(letter)
            misses = 0 if self.runs.following(state, letter) else misses + 1
            if not misses:
                yield letter
            elif misses > _MISSES_BEFORE_A_SEARCH:
                yield from (x for x in self.runs.letters_after(state) if x not in seen)
                return

    def drawn(self, state: RunState, random: Random) -> Letter | None:
        """None if there is no step. A broadcast's choices together weigh as the named steps do."""
        named, others = self._running.candidates(state[0])
        guard, left = self._that_run(others, state[1]), list(named)
        count = self._guards.count(guard)
        tries = _MISSES_BEFORE_A_SEARCH if count else 0
        share = min(count, max(1, len(named)))
        while left or tries:
            self._budget.tick()
            if tries and random.randrange(len(left) + share) < share:
                letter, tries = self._sample(guard, random), tries - 1
            else:
                at = random.randrange(len(left))
                letter, left[at] = left[at], left[-1]
                left.pop()
            if letter and self.runs.following(state, letter):
                return letter
        # The formula refuses nearly every choice. To seek more than one might mean trying them all.
        first = islice(self._guards.letters(guard), _MISSES_BEFORE_A_SEARCH)
        if found := [letter for letter in first if self.runs.following(state, letter)]:
            return random.choice(found)
        return next(self.allowed(state), None) if count else None

    def _that_run(self, guard: Guard, vector: Vector) -> Guard:
        guards, states = self._guards, self._guards.states
        if guards.is_empty(guard) or not states:
            return guard
        able = [
            guards.among(
                ports, {IDLE, *[p for p in ports if states.after(vector, (p,)) is not None]}
            )
            for ports in self._budget.each(guards.instances)
        ]
        return guards.meet(guard, guards.meet_all(able))

    def _sample(self, guard: Guard, random: Random) -> Letter:
        """One path of the diagram, each as likely as any other."""
        guards, letter = self._guards, []
        node: Diagram = guard.diagram
        for level, ports in enumerate(self._budget.each(guards.instances)):
            children = guards.children(node, level)
            sizes = [guards.paths_from(level + 1, child) for child in children]
            if not any(sizes):
                return ()
            choice, number = 0, random.randrange(sum(sizes))
            while (number := number - sizes[choice]) >= 0:
                choice += 1
            node = children[choice]
            letter += [ports[choice - 1]] if choice else []
        return tuple(letter)
