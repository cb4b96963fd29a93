"""Edge-valued decision diagrams (Ciardo and Siminiceanu, 2002): vectors with least costs.

No level is skipped, and a node has arcs only for the values that occur, however wide the type.
An edge is one integer: its cost times `UNIT`, plus the number of its node. 0 is the empty set.
Where all costs are 0 these are plain multi-valued diagrams (MDDs).
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from foeil_smt.automata.symbolic.relations import EMPTY, Relation
from foeil_smt.support.budget import Budget

Edge = int
UNIT = 1 << 32
NODE = UNIT - 1
TERMINAL = 1
Arcs = tuple[tuple[int, Edge], ...]
"""A node's values in ascending order, each with the edge that it leads to."""


class Sets:
    def __init__(self, height: int, budget: Budget) -> None:
        self.height = height
        self.budget = budget
        self.arcs: list[Arcs] = [(), ()]
        self._numbers: dict[Arcs, int] = {}
        self._unions: dict[int, Edge] = {}
        self._intersections: dict[int, Edge] = {}
        self._differences: dict[int, Edge] = {}

    def node(self, children: dict[int, Edge]) -> Edge:
        """Make the node with these arcs, none of which may be empty."""
        self.budget.tick(1 + len(children) // 8)
        if not children:
            return 0
        arcs = tuple(sorted(children.items()))
        number = self._numbers.get(arcs)
        if number is None:
            if base := min(children.values()) & ~NODE:
                return base + self.node({value: child - base for value, child in arcs})
            number = self._numbers[arcs] = len(self.arcs)
            self.arcs.append(arcs)
        return number

    def single(self, vector: Sequence[int]) -> Edge:
        """The set of one vector, which has a value for each level and a dummy for level 0."""
        edge = TERMINAL
        for value in vector[1:]:
            edge = self.node({value: edge})
        return edge

    def union(self, a: Edge, b: Edge) -> Edge:
        if not (a and b):
            return a or b
        if a > b:
            a, b = b, a
        first, second = a & NODE, b & NODE
        if first == second:
            return a
        base = a - first
        found = self._unions.get(key := (b - base) * UNIT + first)
        if found is None:
            extra, children = b - second - base, dict(self.arcs[first])
            for value, child in self.arcs[second]:
                other = children.get(value)
                if other != (child := child + extra):
                    children[value] = self.union(other, child) if other else child
            found = self._unions[key] = self.node(children)
        return found + base

    def intersection(self, edge: Edge, other: Edge) -> Edge:
        """With the costs of the first. The other has none."""
        node = edge & NODE
        if node == other or not (node and other):
            return other and edge
        found = self._intersections.get(key := other * UNIT + node)
        if found is None:
            others, children = dict(self.arcs[other]), {}
            for value, child in self.arcs[node]:
                if value in others and (common := self.intersection(child, others[value])):
                    children[value] = common
            found = self._intersections[key] = self.node(children)
        return found and found + edge - node

    def difference(self, node: Edge, other: Edge) -> Edge:
        """Of sets without costs."""
        if node == other or not (node and other):
            return 0 if node == other else node
        found = self._differences.get(key := other * UNIT + node)
        if found is None:
            others, children = dict(self.arcs[other]), {}
            for value, child in self.arcs[node]:
                if rest := self.difference(child, others.get(value, 0)):
                    children[value] = rest
            found = self._differences[key] = self.node(children)
        return found

    def contains(self, edge: Edge, vector: Sequence[int]) -> bool:
        self.budget.tick(1 + len(vector) // 8)
        for value in vector[:0:-1]:
            if not (edge := dict(self.arcs[edge & NODE]).get(value, 0)):
                break
        return bool(edge)

    def cheapest(self, edge: Edge) -> list[int]:
        vector = []
        while arcs := self.arcs[edge & NODE]:
            value, edge = next(arc for arc in arcs if arc[1] <= NODE)
            vector.append(value)
        return [0, *reversed(vector)]

    def projection(self, root: Edge, kept: Sequence[bool]) -> Edge:
        """Forget the levels that are not kept, which become 0, in a set without costs."""
        known = {0: 0, TERMINAL: TERMINAL}

        def project(node: int, level: int) -> Edge:
            if node not in known:
                children: dict[int, Edge] = {}
                for value, child in self.arcs[node]:
                    shown = value if kept[level] else 0
                    children[shown] = self.union(children.get(shown, 0), project(child, level - 1))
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
                for _, child in self.arcs[node]:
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
        arcs = self._sets.arcs[edge & NODE]
        at = bisect_left(arcs, (value,))
        return arcs[at][1] + (edge & ~NODE) if at < len(arcs) and arcs[at][0] == value else 0

    def at_cost(self, cost: int, whole: Relation) -> list[int] | None:
        vector = list(self._target)

        def search(edge: Edge, relation: Relation, level: int) -> bool:
            """Look below an edge, whose cost is that so far less the one that is wanted."""
            if not edge & NODE or edge > NODE or not level or (edge, relation) in self._failed:
                return edge == TERMINAL
            value, arcs = self._target[level], self._sets.arcs[edge & NODE]
            self._sets.budget.tick(1 + len(arcs) // 8)
            for a in [a for a, _ in arcs] if relation.level == level else [value]:
                for b, below in relation.row_at(level, a):
                    if b == value and search(self._child(edge, a), below, level - 1):
                        vector[level] = a
                        return True
            self._failed.add((edge, relation))
            return False

        start = self._along[whole.level] - cost * UNIT
        return vector if whole is not EMPTY and search(start, whole, whole.level) else None
