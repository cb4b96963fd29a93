"""Relations between vectors, as decision diagrams. A level that a path skips stays as it is.

A condition is the relation that keeps the vectors which meet it, so `composed` is also `and`.
Those here are tabulated, and are about small variables. For data, see `lazy_relations`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from operator import attrgetter

from foeil_smt.automata.symbolic.network import Condition, Pairs
from foeil_smt.logic.exprs import Expr
from foeil_smt.support.budget import Budget

Chain = tuple[int, ...]
"""Moves on distinct levels, each by its `code`, the highest first."""

_LEVEL_SHIFT = 32


class Relation:
    """A node. Either it has all its `edges`, or it is lazy and can `compute` the row of a value."""

    __slots__ = ("compute", "edges", "is_condition", "is_lazy", "level", "number", "rows")

    def __init__(
        self, number: int, level: int, edges: Edges, compute: Callable[[int], Row] | None = None
    ) -> None:
        self.number = number
        self.level = level
        self.edges = edges
        self.compute = compute
        self.is_lazy = compute is not None
        self.is_condition: bool = all([a == b and below.is_condition for a, b, below in edges])
        self.rows: dict[int, Row] = {}

    def row(self, a: int) -> Row:
        if a not in self.rows and self.compute:
            self.rows[a] = self.compute(a)
        elif a not in self.rows:
            start, end = bisect_left(self.edges, (a,)), bisect_left(self.edges, (a + 1,))
            self.rows[a] = tuple([(b, below) for _, b, below in self.edges[start:end]])
        return self.rows[a]

    def row_at(self, level: int, a: int) -> Row:
        return self.row(a) if self.level == level else ((a, self),)


Row = tuple[tuple[int, Relation], ...]
"""The values that one value leads to, each with the relation below, which is not empty."""
Edges = tuple[tuple[int, int, Relation], ...]
EMPTY, IDENTITY = Relation(0, 0, ()), Relation(1, 0, ())


class TabulatedRelations(ABC):
    """Makes and combines relations. Levels count from 1 at the bottom."""

    def __init__(self, sizes: Sequence[int], level_of: Sequence[int], budget: Budget) -> None:
        self._sizes = sizes
        self._level_of = level_of
        self._budget = budget
        self._nodes: dict[tuple[int, Edges], Relation] = {}
        self._unions: dict[tuple[Relation, Relation], Relation] = {}
        self._compositions: dict[tuple[Relation, Relation], Relation] = {}
        self._domains = {EMPTY: EMPTY, IDENTITY: IDENTITY}
        self._complements = {EMPTY: IDENTITY, IDENTITY: EMPTY}
        self._conditions: dict[Condition, Relation] = {}
        self._numbering = count(2)
        self._numbers: dict[Pairs | Relation, int] = {}
        self._coded: list[Pairs | Relation] = []
        self._last_chain: Chain = ()
        self._tails = [IDENTITY]

    def _node(self, level: int, below: dict[tuple[int, int], Relation]) -> Relation:
        self._budget.tick(2 + len(below) // 4)
        edges = tuple([(*pair, below[pair]) for pair in sorted(below) if below[pair] is not EMPTY])
        if not edges:
            return EMPTY
        first = edges[0][2]
        if len(edges) == self._sizes[level] and all([a == b and r is first for a, b, r in edges]):
            return first
        node = self._nodes.get((level, edges))
        if node is None:
            node = self._nodes[level, edges] = Relation(next(self._numbering), level, edges)
        return node

    def edges_at(self, relation: Relation, level: int) -> Edges:
        if relation.level == level:
            return relation.edges
        return tuple([(value, value, relation) for value in range(self._sizes[level])])

    def union(self, first: Relation, second: Relation) -> Relation:
        if first.number > second.number:
            first, second = second, first
        if first is EMPTY or first is second:
            return second
        if first is IDENTITY and second.is_condition:
            return first
        found = self._unions.get((first, second))
        if found is None:
            level = max(first.level, second.level)
            below = {(a, b): rest for a, b, rest in self.edges_at(first, level)}
            for a, b, rest in self.edges_at(second, level):
                below[a, b] = self.union(below.get((a, b), EMPTY), rest)
            found = self._unions[first, second] = self._node(level, below)
        return found

    def composed(self, first: Relation, second: Relation) -> Relation:
        if first is IDENTITY or second is EMPTY:
            return second
        if second is IDENTITY or first is EMPTY:
            return first
        found = self._compositions.get((first, second))
        if found is None:
            level = max(first.level, second.level)
            onward: dict[int, list[tuple[int, Relation]]] = {}
            for b, c, rest in self.edges_at(second, level):
                onward.setdefault(b, []).append((c, rest))
            below: dict[tuple[int, int], Relation] = {}
            for a, b, own in self.edges_at(first, level):
                for c, rest in onward.get(b, ()):
                    below[a, c] = self.union(below.get((a, c), EMPTY), self.composed(own, rest))
            found = self._compositions[first, second] = self._node(level, below)
        return found

    def domain(self, relation: Relation) -> Relation:
        if relation not in self._domains:
            below: dict[tuple[int, int], Relation] = {}
            for a, _, rest in relation.edges:
                below[a, a] = self.union(below.get((a, a), EMPTY), self.domain(rest))
            self._domains[relation] = self._node(relation.level, below)
        return self._domains[relation]

    def complement(self, condition: Relation) -> Relation:
        if condition not in self._complements:
            below = {(value, value): IDENTITY for value in range(self._sizes[condition.level])}
            for a, _, rest in condition.edges:
                below[a, a] = self.complement(rest)
            self._complements[condition] = self._node(condition.level, below)
        return self._complements[condition]

    def any_of(self, relations: Iterable[Relation]) -> Relation:
        """Unite relations from the bottom up, so that each is put above those before it."""
        found = EMPTY
        for relation in sorted(relations, key=attrgetter("level")):
            found = self.union(found, relation)
        return found

    def condition(self, condition: Condition) -> Relation:
        if condition not in self._conditions:
            parts = [self.condition(part) for part in condition.parts]
            if condition.test:
                found = self.test(condition.test)
            elif condition.variable >= 0:
                found = self.move(condition.variable, [(v, v) for v in condition.values])
            elif condition.every:
                found = IDENTITY
                for part in sorted(parts, key=attrgetter("level")):
                    found = self.composed(part, found)
            else:
                found = self.any_of(parts)
            self._conditions[condition] = found
        return self._conditions[condition]

    @abstractmethod
    def test(self, condition: Expr) -> Relation:
        """The condition that a comparison of data holds."""

    def move(self, variable: int, pairs: Iterable[tuple[int, int]]) -> Relation:
        return self._node(self._level_of[variable], dict.fromkeys(pairs, IDENTITY))

    def code(self, variable: int, pairs: Pairs) -> int:
        """Number a move, so that the numbers sort by level, the highest first."""
        return self._code(self._level_of[variable], pairs)

    def code_of(self, relation: Relation) -> int:
        """Number a relation as a move. No other move of its chain may touch its variables."""
        return self._code(relation.level, relation)

    def _code(self, level: int, move: Pairs | Relation) -> int:
        number = self._numbers.setdefault(move, len(self._coded))
        if number == len(self._coded):
            self._coded.append(move)
        return ~(level << _LEVEL_SHIFT | number)

    @staticmethod
    def top(chain: Chain) -> int:
        return ~chain[0] >> _LEVEL_SHIFT if chain else 0

    def _above(self, code: int, rest: Relation) -> Relation:
        level, number = divmod(~code, 1 << _LEVEL_SHIFT)
        if isinstance(move := self._coded[number], Relation):
            return self.composed(move, rest)
        return self._node(level, dict.fromkeys(move, rest))

    def of_chains(self, chains: Iterable[Chain]) -> Relation:
        """Unite chains. Broadcasts differ little, so common heads and tails are made once."""
        ordered = sorted(set(chains))

        def made(low: int, high: int, depth: int) -> Relation:
            if high - low == 1:
                return self._of_chain(ordered[low][depth:])
            parts = []
            while low < high:
                head = ordered[low][depth : depth + 1]
                end = bisect_right(ordered, head, low, high, key=lambda c: c[depth : depth + 1])
                parts.append(self._above(head[0], made(low, end, depth + 1)) if head else IDENTITY)
                low = end
            return self.any_of(parts)

        return made(0, len(ordered), 0)

    def _of_chain(self, chain: Chain) -> Relation:
        last, self._last_chain = self._last_chain, ()
        sizes = range(1, min(len(chain), len(last)) + 1)
        shared = bisect_left(sizes, True, key=lambda size: chain[-size:] != last[-size:])
        del self._tails[shared + 1 :]
        for code in reversed(chain[: len(chain) - shared]):
            self._tails.append(self._above(code, self._tails[-1]))
        self._last_chain = chain
        return self._tails[-1]
