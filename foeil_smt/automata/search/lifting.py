"""Concretises an abstract counterexample: from a word of a renamed system to a real one."""

from __future__ import annotations

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.expressions import (
    ALT,
    AND,
    ATOM,
    NONEMPTY,
    SEQ,
    SHUFFLE,
    STAR,
    Expression,
    alternatives,
)
from foeil_smt.automata.guards import Guard
from foeil_smt.logic.system import Letter, Word

_MOST_RETREATS = 1000


class Lifting:
    """Searches for a real word, through states whose renaming can spell the rest of the pattern.

    Without constraints such a state is sure to lead to a word, so there is no backtracking.
    """

    def __init__(
        self, derivatives: BooleanDerivatives, names: dict[Letter, Letter], pattern: Word
    ) -> None:
        self._derivatives = derivatives
        self._names = names
        self._pattern = pattern
        self._images: dict[Expression, Expression | None] = {}
        self._spells: dict[tuple[Expression, int], bool] = {}
        self.on_its_way = True
        """Until it first has to go back."""

    def word(self, root: Expression) -> Word | None:
        """Look for a word of `root`, which must name its letters. None proves nothing."""
        word: list[Letter] = []
        stack = [self._derivatives.moves(root)]
        seen: set[tuple[Expression, int]] = set()
        retreats = 0
        while stack and retreats < _MOST_RETREATS:
            self._derivatives.budget.tick()
            del word[len(stack) - 1 :]
            for letter, _, target in stack[-1]:
                fits = (
                    not isinstance(letter, Guard)
                    and self._names.get(letter) == self._pattern[len(word)]
                )
                if (
                    fits
                    and (target, len(word)) not in seen
                    and self._promising(target, len(word) + 1)
                ):
                    seen.add((target, len(word)))
                    word.append(self._derivatives.guards.example(letter))
                    if len(word) == len(self._pattern):
                        return tuple(word)
                    stack.append(self._derivatives.moves(target))
                    break
            else:
                stack.pop()
                retreats, self.on_its_way = retreats + 1, False
        return None

    def _promising(self, state: Expression, position: int) -> bool:
        if position == len(self._pattern):
            return state.nullable
        image = self._image(state)
        return image is None or self._can_spell(image, position)

    def _can_spell(self, state: Expression, position: int) -> bool:
        steps = len(self._pattern) - position
        if steps == 0 or not state.least <= steps <= state.most:
            return steps == 0 and state.nullable
        if (state, position) not in self._spells:
            self._derivatives.budget.tick()
            possible = False
            for target in alternatives(self._derivatives.step(state, self._pattern[position])):
                if possible := self._can_spell(target, position + 1):
                    break
            self._spells[state, position] = possible
        return self._spells[state, position]

    def _image(self, node: Expression) -> Expression | None:
        """The renamed expression without its constraints, or None if it is itself one."""
        if node not in self._images:
            self._derivatives.budget.tick(1 + len(node.items) // 4)
            self._images[node] = self._rename(node)
        return self._images[node]

    def _rename(self, node: Expression) -> Expression | None:
        make = self._derivatives.make
        if node.kind == ATOM:
            name = None if isinstance(node.label, Guard) else self._names.get(node.label)
            return make.atom(name) if name else None
        if node.kind not in (ALT, AND, NONEMPTY, SEQ, SHUFFLE, STAR):
            return None if node.items else node
        items = [image for item in node.items if (image := self._image(item))]
        if node.kind == AND:
            return make.conjunction(items) if items else None
        if len(items) < len(node.items):
            return None
        if node.kind == SHUFFLE:
            return make.shuffle(
                [x for x, n in zip(items, node.copies, strict=True) for _ in range(n)]
            )
        if node.kind in (ALT, SEQ):
            return make.alt(items) if node.kind == ALT else make.chain(items)
        return make.star(items[0]) if node.kind == STAR else make.nonempty(items[0])
