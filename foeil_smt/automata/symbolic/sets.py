"""Edge-valued decision diagrams (Ciardo and Siminiceanu, 2002): vectors with least costs.

No level is skipped. An edge is one integer: its cost times `UNIT`, plus the number of its node.
0 is the empty set. Where all costs are 0 these are plain multi-valued diagrams (MDDs).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from foeil_smt.automata.symbolic.relations import EMPTY, Relation
from foeil_smt.support.budget import Budget

Edge = int
UNIT = 1 << 32
NODE = UNIT - 1
TERMINAL = 1


class Sets:
    def __init__(self, sizes: Sequence[int], budget: Budget) -> None:
        self.sizes = sizes
        self.height = len(sizes) - 1
        self.budget = budget
        self.children: list[tuple[Edge, ...]] = [(), ()]
        self._numbers: dict[tuple[Edge, ...], int] = {}
        self._unions: dict[tuple[Edge, Edge], Edge] = {}

    def node(self, children: list[Edge]) -> Edge:
        self.budget.tick()
        largest, base = max(children), 0
        if not largest:
            return 0
        if largest > NODE and (base := min(filter(None, children)) & ~NODE):
            children = [child and child - base for child in children]
        key = tuple(children)
        number = self._numbers.get(key)
        if number is None:
            self.children.append(key)
            number = self._numbers[key] = len(self.children) - 1
        return base + number

    def single(self, vector: Sequence[int]) -> Edge:
        """The set of one vector, which has a value for each level and a dummy for level 0."""
        edge = TERMINAL
        for size, value in zip(self.sizes[1:], vector[1:], strict=True):
            edge = self.node([edge * (own == value) for own in range(size)])
        return edge

    def union(self, a: Edge, b: Edge) -> Edge:
        if a > b:
            a, b = b, a
        if not a:
            return b
        first, second = a & NODE, b & NODE
        if first == second:
            return a
        base = a - first
        found = self._unions.get(key := (first, b - base))
        if found is None:
            extra, union = b - second - base, self.union
            pairs = zip(self.children[first], self.children[second], strict=True)
            children = [
                union(x, y + extra) if x and y else x or (y and y + extra) for x, y in pairs
            ]
            found = self._unions[key] = self.node(children)
        return found + base

    def cheapest(self, edge: Edge) -> list[int]:
        vector = []
        while children := self.children[edge & NODE]:
            vector.append(next(i for i, child in enumerate(children) if 0 < child <= NODE))
            edge = children[vector[-1]]
        return [0, *reversed(vector)]

    def projection(self, root: Edge, kept: Sequence[bool]) -> Edge:
        """Forget the levels that are not kept, which become 0, in a set without costs."""
        known = {0: 0, TERMINAL: TERMINAL}

        def project(node: int, level: int) -> Edge:
            if node not in known:
                children = [project(child, level - 1) for child in self.children[node]]
                if not kept[level]:
                    merged = 0
                    for child in children:
                        merged = self.union(merged, child)
                    children = [merged] + [0] * (len(children) - 1)
                known[node] = self.node(children)
            return known[node]

        return project(root, self.height)

    def layers(self, root: Edge) -> Iterator[tuple[int, dict[int, int]]]:
        """List each level's nodes, with how many paths lead to each, in a set without costs."""
        layer = {root: 1}
        for level in range(self.height, -1, -1):
            yield level, layer
            below: dict[int, int] = {}
            for node, paths in self.budget.each(layer.items()):
                for child in filter(None, self.children[node]):
                    below[child] = below.get(child, 0) + paths
            layer = below


class Sources:
    """Finds the vectors of a set from which a relation leads to one target."""

    def __init__(self, sets: Sets, root: Edge, target: Sequence[int]) -> None:
        self._sets = sets
        self._target = target
        self._failed: set[tuple[Edge, Relation]] = set()
        self._along = [root]
        for value in target[:0:-1]:
            self._along.append(self._child(self._along[-1], value))
        self._along.reverse()

    def _child(self, edge: Edge, value: int) -> Edge:
        child = edge and self._sets.children[edge & NODE][value]
        return child and child + (edge & ~NODE)

    def at_cost(self, cost: int, whole: Relation) -> list[int] | None:
        vector = list(self._target)

        def search(edge: Edge, relation: Relation, level: int) -> bool:
            """The edge's cost is that so far, less the one that is wanted."""
            if not edge & NODE or edge > NODE or not level or (edge, relation) in self._failed:
                return edge == TERMINAL
            self._sets.budget.tick()
            value = self._target[level]
            for a, b, below in (
                relation.edges if relation.level == level else [(value, value, relation)]
            ):
                if b == value and search(self._child(edge, a), below, level - 1):
                    vector[level] = a
                    return True
            self._failed.add((edge, relation))
            return False

        start = self._along[whole.level] - cost * UNIT
        return vector if whole is not EMPTY and search(start, whole, whole.level) else None
