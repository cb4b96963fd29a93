"""The factory of Boolean expressions, which has laws and operators that a weighted one lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from foeil_smt.automata.expressions import (
    ALT,
    AND,
    EMPTY,
    NOT,
    PREFIX,
    UNTIL,
    ZERO,
    Expression,
    Expressions,
    alternatives,
    by_number,
)
from foeil_smt.automata.guards import Guards
from foeil_smt.support.budget import Budget


class Conditions(Expressions):
    """Makes Boolean expressions: here `|` and `&` are sets, and there is a complement."""

    def __init__(
        self, guards: Guards, budget: Budget, has_a_word: Callable[[Expression], bool]
    ) -> None:
        super().__init__(guards, budget, 1)
        self._has_a_word = has_a_word

    def prefix(self, item: Expression) -> Expression:
        if item.kind == ALT:
            return self.alt([self.prefix(each) for each in item.items])
        if item.kind in (ZERO, EMPTY, PREFIX) or item is self.universe:
            return item
        return self._node(PREFIX, (item,)) if self._has_a_word(item) else self.zero

    def until(self, before: Expression, goal: Expression) -> Expression:
        """Make `before` until `goal`, of which neither may be nullable."""
        return goal if self.zero in (before, goal) else self._node(UNTIL, (before, goal))

    def unfolded(self, until: Expression) -> Expression:
        before, goal = until.items
        return self.alt((goal, self.conjunction((before, self.seq(self.any, until)))))

    def alt(self, items: Iterable[Expression]) -> Expression:
        members: set[Expression] = set()
        for item in items:
            if item.kind == ALT:
                members.update(item.items)
            elif item.kind != ZERO:
                members.add(item)
        if self.universe in members:
            return self.universe
        if len(members) < 2:
            return members.pop() if members else self.zero
        return self._node(ALT, tuple(sorted(members, key=by_number)))

    def _new_seq(self, head: Expression, tail: Expression) -> Expression:
        if head.nullable and tail.nullable and self.universe in (head, tail):
            return self.universe
        return super()._new_seq(head, tail)

    def _multiset(self, items: tuple[Expression, ...], copies: tuple[int, ...]) -> Expression:
        if self.universe in items:
            counts = dict(zip(items, copies, strict=True)) | {self.universe: 1}
            items = tuple([item for item in items if item is self.universe or not item.nullable])
            copies = tuple([counts[item] for item in items])
        return super()._multiset(items, copies)

    def complement(self, item: Expression) -> Expression:
        if item is self.zero or item is self.universe:
            return self.universe if item is self.zero else self.zero
        return item.items[0] if item.kind == NOT else self._node(NOT, (item,))

    def conjunction(self, items: Sequence[Expression]) -> Expression:
        """Make an `&` with at most one NOT, its last item: the complement of all it excludes."""
        required: set[Expression] = set()
        negated: list[Expression] = []
        for item in items:
            if item.unfolding and item.kind == ALT:
                # Or else each step through an UNTIL would nest `&` and `|` deeper.
                others = [other for other in items if other is not item]
                return self.alt([self.conjunction([*others, each]) for each in item.items])
            for member in item.items if item.kind == AND else (item,):
                if member.kind == NOT:
                    negated.append(member)
                elif member.kind == ZERO:
                    return member
                else:
                    required.add(member)
        required.discard(self.universe)
        ordered = sorted(required, key=by_number)
        if negated:
            excluded = negated[0].items[0]
            if len(negated) > 1:
                excluded = self.alt([member.items[0] for member in negated])
            if excluded is self.universe or not required.isdisjoint(alternatives(excluded)):
                return self.zero
            ordered.append(self._node(NOT, (excluded,)))
        return self._product(tuple(ordered))
