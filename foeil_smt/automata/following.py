"""Runs of the automaton on a word that arrives one letter at a time."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.derivatives.weighted import WeightedDerivatives
from foeil_smt.automata.expressions import ZERO, Expression
from foeil_smt.automata.search.paths import unlinked
from foeil_smt.automata.search.shortest import shortest_word
from foeil_smt.logic.engine_interface import Lengths, Tuning
from foeil_smt.logic.semirings import add_all
from foeil_smt.logic.system import Letter, Word

# A long trace keeps meeting new states. Forgetting them now and then keeps its memory constant.
_MOST_NEW_STATES = 30_000


class BooleanFollower:
    def __init__(self, derivatives: BooleanDerivatives, root: Expression, tuning: Tuning) -> None:
        self.state = self._root = root
        self._derivatives = derivatives
        self._tuning = tuning
        self._hopeful: dict[Expression, bool] = {}
        self._crowded_at = len(derivatives.make) + _MOST_NEW_STATES

    def advance(self, letter: Letter) -> None:
        self.state = self._derivatives.step(self.state, letter)

    def value(self) -> int:
        return int(self.state.nullable)

    def tidy(self, others: Iterable[Expression] = ()) -> None:
        """Free old states, if they are many. None but `others` may be used after this."""
        if self._derivatives.remembered() > self._crowded_at:
            self._derivatives.retain([self._root, self.state, *others])
            self._hopeful.clear()
            self._crowded_at = 2 * len(self._derivatives.make) + _MOST_NEW_STATES

    def completion(self, state: Expression) -> Word | None:
        """A shortest way to finish, which is empty if the word may end here."""
        if state.nullable:
            return ()
        return shortest_word(self._derivatives, state, Lengths(), self._tuning)

    def can_succeed(self, state: Expression) -> bool:
        if (hopeful := self.known_to_succeed(state)) is None:
            hopeful = self._hopeful[state] = self.completion(state) is not None
        return hopeful

    def known_to_succeed(self, state: Expression) -> bool | None:
        """Whether the word can still succeed, or None if it takes a search to tell."""
        return state.kind != ZERO and (state.plain or state.nullable or self._hopeful.get(state))

    def allowed(self, state: Expression, limit: int) -> list[Letter]:
        """Up to `limit` letters after which the word can still succeed."""
        found: dict[Letter, None] = {}
        for label, _, target in self._derivatives.moves(state):
            if len(found) >= limit:
                break
            if self.can_succeed(target):
                found |= dict.fromkeys(islice(self._derivatives.guards.letters(label), limit))
        return sorted(found)[:limit]


class WeightedFollower:
    def __init__(self, derivatives: WeightedDerivatives, root: Expression) -> None:
        self._derivatives = derivatives
        self._semiring = derivatives.semiring
        self._root = root
        self.state = {root: self._semiring.one}
        self._crowded_at = derivatives.remembered() + _MOST_NEW_STATES

    def advance(self, letter: Letter) -> None:
        self.state = self._derivatives.advance(self.state, letter)

    def value(self) -> Any:
        return add_all(self._semiring, [w for state, w in self.state.items() if state.nullable])

    def tidy(self, others: Iterable[dict[Expression, Any]] = ()) -> None:
        if self._derivatives.remembered() > self._crowded_at:
            self._derivatives.retain([self._root, *self.state, *chain.from_iterable(others)])
            self._crowded_at = 2 * self._derivatives.remembered() + _MOST_NEW_STATES

    def step_weights(self, word: Word) -> list[Any] | None:
        """The weight of each step along one path, the best if the semiring's sum picks one."""
        semiring = self._semiring
        layer: dict[Expression, tuple[Any, Any]] = {self._root: (semiring.one, None)}

        def offer(into: dict[Any, Any], state: Expression | None, value: Any, trail: Any) -> None:
            held = into.get(state)
            if held is None or semiring.plus(held[0], value) == value != held[0]:
                into[state] = value, trail

        for letter in word:
            after: dict[Expression, tuple[Any, Any]] = {}
            for state, (so_far, trail) in layer.items():
                self._derivatives.budget.tick()
                for target, weight in self._derivatives.targets(state, letter).items():
                    offer(after, target, semiring.times(so_far, weight), (trail, weight))
            layer = after
        ended: dict[None, tuple[Any, Any]] = {}
        for state, (value, trail) in layer.items():
            if state.nullable:
                offer(ended, None, value, trail)
        return unlinked(ended[None][1]) if ended else None


Follower = BooleanFollower | WeightedFollower
