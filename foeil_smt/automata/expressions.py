"""The states of the automaton: interned regular expressions, which may hold for the empty word."""

from __future__ import annotations

import itertools
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from math import inf
from operator import attrgetter
from typing import Any, Final

from foeil_smt.automata.guards import Guard, Guards, Label
from foeil_smt.automata.state_tests import StateTest
from foeil_smt.logic.states import Vector
from foeil_smt.logic.terms import AS_GOOD_AS_ENDLESS
from foeil_smt.support.budget import Budget

ZERO: Final = 0
EMPTY: Final = 1
ATOM: Final = 2
ALT: Final = 3
SEQ: Final = 4
SHUFFLE: Final = 5
STAR: Final = 6
NONEMPTY: Final = 7
AND: Final = 8
NOT: Final = 9
TEST: Final = 10  # A Boolean expression inside a weighted one.
UNTIL: Final = 11
PREFIX: Final = 12  # Made only of an expression that has a word.
RUN: Final = 13  # Only at the top: the words of its item that run from the states in `vector`.
OPAQUE: Final = (NOT, TEST, UNTIL, RUN)
"""The kinds whose transitions are not those of an item, put back in its place."""

WIDE: Final = 1000
_LONGEST_REASSOCIATED = 32
_ONCE = itertools.repeat(1)
by_number = attrgetter("number")


class Expression:
    """A state of the automaton. The weight of the empty word is 0 or 1, so `nullable` tells it.

    `least` and `most` bound the lengths of nonempty words, exactly if the expression is `plain`
    (has only choices, sequences and shuffles of ports). `fanout` estimates the transitions, and
    `named` says that each has a single letter. `sees` is the mask of the ports and letters that it
    mentions, and `reads` that of the bits of a `Change` that it tests.
    """

    __slots__ = (
        "copies", "fanout", "items", "kind", "label", "least", "most", "named", "nullable",
        "number", "plain", "reads", "sees", "state_test", "unfolding", "vector", "weight",
    )  # fmt: skip

    kind: int
    number: int
    items: tuple[Expression, ...]
    copies: tuple[int, ...]
    """For a shuffle, which is a multiset: how often it has each item."""
    label: Label
    weight: Any
    nullable: bool
    least: float
    most: float
    fanout: int
    named: bool
    plain: bool
    sees: int
    reads: int
    state_test: StateTest
    """For an atom with `reads`."""
    vector: Vector
    unfolding: bool
    """Whether it is an UNTIL, or a Boolean combination with one."""


Move = tuple[Label, Any, Expression]
"""A transition: its label, weight and target."""


def alternatives(expression: Expression) -> tuple[Expression, ...]:
    if expression.kind == ALT:
        return expression.items
    return () if expression.kind == ZERO else (expression,)


class Expressions:
    """A factory for weighted expressions: it simplifies only by laws of every semiring."""

    def __init__(self, guards: Guards, budget: Budget, one: Any) -> None:
        self.guards = guards
        self.one = one
        self.budget = budget
        self._numbers = itertools.count()
        self._interned: dict[tuple[Any, ...], Expression] = {}
        self.zero = self._leaf(ZERO, nullable=False)
        self.empty = self._leaf(EMPTY, nullable=True)
        self.any = self.atom(guards.everything)
        self.universe = self.star(self.any)

    def __len__(self) -> int:
        return len(self._interned)

    def retain(self, roots: Iterable[Expression]) -> None:
        """Forget every compound expression that is no part of `roots`."""
        kept = {key: atom for key, atom in self._interned.items() if key[0] == ATOM}
        stack = [self.universe, *roots]
        while stack:
            node = stack.pop()
            key = (node.kind, node.items, node.vector if node.kind == RUN else node.copies)
            if node.items and key not in kept:
                kept[key] = node
                stack += node.items if node.kind != TEST else ()
        self._interned = kept

    def tested(self) -> list[Expression]:
        """The Boolean expressions inside this factory's."""
        return [node.items[0] for node in self._interned.values() if node.kind == TEST]

    def _leaf(self, kind: int, *, nullable: bool) -> Expression:
        leaf = Expression()
        leaf.kind, leaf.number, leaf.items, leaf.nullable = kind, next(self._numbers), (), nullable
        leaf.least, leaf.most, leaf.fanout, leaf.sees = inf, 0, 0, 0
        leaf.copies, leaf.named, leaf.plain = (), True, True
        leaf.reads, leaf.unfolding = 0, False
        return leaf

    def atom(self, label: Label, weight: Any = None) -> Expression:
        if isinstance(label, Guard) and self.guards.is_empty(label):
            return self.zero
        # By identity, since a user's weights need not be hashable. The atom keeps it alive.
        key = (ATOM, label, id(weight))
        if key not in self._interned:
            atom = self._interned[key] = self._leaf(ATOM, nullable=False)
            atom.label, atom.weight = label, self.one if weight is None else weight
            atom.least = atom.most = atom.fanout = 1
            atom.named = not isinstance(label, Guard)
            atom.sees = label.sees if isinstance(label, Guard) else self.guards.bit(label)
        return self._interned[key]

    def state_atom(self, test: StateTest) -> Expression:
        """Make a step that tests states. Only under RUN, which knows them, can it be taken."""
        key = (ATOM, test, None)
        if key not in self._interned:
            atom = self._interned[key] = self._leaf(ATOM, nullable=False)
            atom.label, atom.weight, atom.state_test = self.guards.everything, self.one, test
            atom.least = atom.most = atom.fanout = 1
            atom.named, atom.plain, atom.reads = False, False, test.reads
            for guard in test.guards:
                atom.sees |= guard.sees
        return self._interned[key]

    def run(self, item: Expression, vector: Vector) -> Expression:
        if item.kind in (ZERO, EMPTY):
            return item
        found = self._interned.get(key := (RUN, (item,), vector))
        if found is None:
            found = self._interned[key] = self._build(RUN, (item,), ())
            found.vector, found.reads = vector, 0
            found.plain, found.fanout = False, WIDE
        return found

    def prefix(self, item: Expression) -> Expression:
        raise NotImplementedError

    def alt(self, items: Iterable[Expression]) -> Expression:
        kept = tuple([item for item in items if item is not self.zero])
        return self._node(ALT, kept) if len(kept) > 1 else kept[0] if kept else self.zero

    def optional(self, item: Expression) -> Expression:
        return self.alt((self.empty, item))

    def seq(self, head: Expression, tail: Expression) -> Expression:
        if head.kind == EMPTY or tail.kind == ZERO:
            return tail
        if tail.kind == EMPTY or head.kind == ZERO:
            return head
        key = (SEQ, (head, tail), ())
        found = self._interned.get(key)
        if found is None:
            found = self._interned[key] = self._new_seq(head, tail)
        return found

    def _new_seq(self, head: Expression, tail: Expression) -> Expression:
        # Leaning right gives equal states one form. A long head is left, to keep this cheap.
        links: list[Expression] = []
        last = head
        while last.kind == SEQ and len(links) <= _LONGEST_REASSOCIATED:
            links.append(last.items[0])
            last = last.items[1]
        if links and last.kind != SEQ:
            return self.chain([*links, last, tail])
        return self._build(SEQ, (head, tail), ())

    def chain(self, items: Sequence[Expression]) -> Expression:
        result = self.empty
        for item in reversed(items):
            result = self.seq(item, result)
        return result

    def shuffle(self, items: Sequence[Expression]) -> Expression:
        return self._shuffled([], [], items)

    def replace_in_shuffle(self, shuffle: Expression, index: int, item: Expression) -> Expression:
        items, copies = list(shuffle.items), list(shuffle.copies)
        copies[index] -= 1
        if not copies[index]:
            del items[index], copies[index]
        return self._shuffled(items, copies, (item,))

    def _shuffled(
        self, items: list[Expression], copies: list[int], added: Sequence[Expression]
    ) -> Expression:
        for whole in added:
            if whole.kind == ZERO:
                return whole
            if whole.kind == EMPTY:
                continue
            nested = whole.kind == SHUFFLE
            for item, count in (
                zip(whole.items, whole.copies, strict=True) if nested else ((whole, 1),)
            ):
                index = bisect_left(items, item.number, key=by_number)
                if index < len(items) and items[index] is item:
                    copies[index] += count
                else:
                    items.insert(index, item)
                    copies.insert(index, count)
        return self._multiset(tuple(items), tuple(copies))

    def _multiset(self, items: tuple[Expression, ...], copies: tuple[int, ...]) -> Expression:
        if copies in ((), (1,)):
            return items[0] if items else self.empty
        return self._node(SHUFFLE, items, copies)

    def star(self, item: Expression) -> Expression:
        """Repeat an item, which must not be nullable, any number of times."""
        return self.empty if item is self.zero else self._node(STAR, (item,))

    def nonempty(self, item: Expression) -> Expression:
        if item.least == inf:
            return self.zero
        return self._node(NONEMPTY, (item,)) if item.nullable else item

    def conjunction(self, items: Sequence[Expression]) -> Expression:
        kept = tuple([item for item in items if item is not self.universe])
        if len(kept) > 2:
            half = len(kept) // 2
            kept = (self.conjunction(kept[:half]), self.conjunction(kept[half:]))
        return self._product(kept)

    def _product(self, items: tuple[Expression, ...]) -> Expression:
        if len(items) < 2:
            return items[0] if items else self.universe
        product = self._node(AND, items)
        if product.least > product.most:
            return self.empty if product.nullable else self.zero
        return product

    def test(self, condition: Expression, conditions: Expressions) -> Expression:
        if condition.kind in (ZERO, EMPTY):
            return self.empty if condition.nullable else self.zero
        return self.universe if condition is conditions.universe else self._node(TEST, (condition,))

    def _node(
        self, kind: int, items: tuple[Expression, ...], copies: tuple[int, ...] = ()
    ) -> Expression:
        found = self._interned.get(key := (kind, items, copies))
        if found is None:
            found = self._interned[key] = self._build(kind, items, copies)
        return found

    def _build(
        self, kind: int, items: tuple[Expression, ...], copies: tuple[int, ...]
    ) -> Expression:
        self.budget.tick(1 + len(items) // 4)
        sees = reads = fanout = mandatory = 0
        unfolding = False
        least, total_least, total_most = inf, 0.0, 0.0
        named = plain = True
        for item, count in zip(items, copies or _ONCE, strict=False):
            sees |= item.sees
            fanout += item.fanout
            total_most += item.most * count
            if not item.nullable:
                mandatory += 1
                total_least += item.least * count
            if item.least < least:
                least = item.least
            if not item.named:
                named = False
            if not item.plain:
                plain = False
                reads |= item.reads
                unfolding |= item.unfolding
        node = Expression()
        node.kind, node.number, node.items, node.sees = kind, next(self._numbers), items, sees
        node.copies, node.reads = copies, reads
        node.unfolding = (unfolding and kind in (ALT, AND)) or kind == UNTIL
        nullable, most, first = not mandatory, total_most, items[0]
        if kind in (SEQ, SHUFFLE):
            if mandatory:
                least = total_least
            if kind == SEQ and not first.nullable:
                fanout, named = first.fanout, first.named
        elif kind == ALT:
            nullable, most = mandatory < len(items), max([item.most for item in items])
        elif kind == AND:
            least, most = max([item.least for item in items]), min([item.most for item in items])
            driver = driving(items)
            named, plain = any([item.named for item in items]), False
            fanout = driver.fanout if driver.named else WIDE
        elif kind == STAR:
            nullable, most = True, inf
        elif kind == NONEMPTY:
            nullable = False
        elif kind == NOT:
            nullable, least, most, named, plain, fanout = not nullable, 1, inf, False, False, WIDE
        elif kind == TEST:
            plain, fanout = False, fanout if named else WIDE
        elif kind == UNTIL:
            least, most, named, plain, fanout = items[1].least, inf, False, False, WIDE
        elif kind == PREFIX:
            nullable, least, plain = True, 1, False
        node.nullable, node.least, node.named, node.plain = nullable, least, named, plain
        node.most, node.fanout = (
            inf if most > AS_GOOD_AS_ENDLESS else most,
            min(fanout, AS_GOOD_AS_ENDLESS),
        )
        return node


def driving(items: tuple[Expression, ...]) -> Expression:
    """The operand of a conjunction whose transitions are tried: the others follow its letters."""
    return min(items, key=lambda item: (not item.named, item.kind in OPAQUE, item.fanout))
