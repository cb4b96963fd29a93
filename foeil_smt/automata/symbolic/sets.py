"""Sets of vectors, each with a least cost, as edge-valued decision diagrams that skip no level.

An edge is one integer: its cost times `UNIT`, plus the number of its node. 0 is the empty set.
Where all costs are 0 these are plain multi-valued diagrams.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from foeil_smt.automata.symbolic.relations import EMPTY, IDENTITY, Relation
from foeil_smt.budget import Budget

Edge = int
UNIT = 1 << 32
_NODE = UNIT - 1
_TERMINAL = 1

ByLevel = dict[int, list[tuple[int, Relation]]]
"""Events by their top level, which is at least 1, each with its cost times `UNIT`."""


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
        if largest > _NODE and (base := min(filter(None, children)) & ~_NODE):
            children = [child and child - base for child in children]
        key = tuple(children)
        number = self._numbers.get(key)
        if number is None:
            self.children.append(key)
            number = self._numbers[key] = len(self.children) - 1
        return base + number

    def single(self, vector: Sequence[int]) -> Edge:
        """A vector has a value for each level, and a dummy for level 0."""
        edge = _TERMINAL
        for size, value in zip(self.sizes[1:], vector[1:], strict=True):
            edge = self.node([edge * (own == value) for own in range(size)])
        return edge

    def union(self, a: Edge, b: Edge) -> Edge:
        if a > b:
            a, b = b, a
        if not a:
            return b
        first, second = a & _NODE, b & _NODE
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
        while children := self.children[edge & _NODE]:
            vector.append(next(i for i, child in enumerate(children) if 0 < child <= _NODE))
            edge = children[vector[-1]]
        return [0, *reversed(vector)]

    def projection(self, root: Edge, kept: Sequence[bool]) -> Edge:
        """Of a set without costs. Each level that is not kept has only the value 0."""
        known = {0: 0, _TERMINAL: _TERMINAL}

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
        """Of a set without costs: each level's nodes, with how many paths lead to each."""
        layer = {root: 1}
        for level in range(self.height, -1, -1):
            yield level, layer
            below: dict[int, int] = {}
            for node, paths in self.budget.each(layer.items()):
                for child in filter(None, self.children[node]):
                    below[child] = below.get(child, 0) + paths
            layer = below


class Saturation:
    """Images that are closed under some events (Ciardo, Lüttgen and Siminiceanu, 2001).

    Without events they are plain images. What is finished is kept if the work is interrupted.
    """

    def __init__(self, sets: Sets, events: ByLevel) -> None:
        self._sets = sets
        self._closed = {_TERMINAL: _TERMINAL}
        self._images: dict[int, Edge] = {}
        self._leaving: dict[int, dict[int, list[tuple[int, Relation, int]]]] = {}
        for level, own in events.items():
            leaving = self._leaving[level] = {}
            for cost, relation in own:
                for a, b, below in relation.edges if relation.level == level else ():
                    leaving.setdefault(a, []).append((b, below, cost))

    def closure(self, edge: Edge, level: int) -> Edge:
        node = edge & _NODE
        found = self._closed.get(node)
        if found is None:
            children = [c and self.closure(c, level - 1) for c in self._sets.children[node]]
            found = self._closed[node] = self._close(children, level)
        return found + edge - node

    def image(self, edge: Edge, relation: Relation, level: int) -> Edge:
        """The set must be closed already, and neither it nor the relation may be empty."""
        if relation is IDENTITY:
            return edge
        node = edge & _NODE
        found = self._images.get(key := relation.number * UNIT + node)
        if found is None:
            children, image = self._sets.children[node], self.image
            if relation.level < level:
                moved = [child and image(child, relation, level - 1) for child in children]
            else:
                moved = [0] * len(children)
                for a, b, below in relation.edges:
                    if (child := children[a]) and (child := image(child, below, level - 1)):
                        moved[b] = self._sets.union(moved[b], child) if moved[b] else child
            found = self._images[key] = self._close(moved, level)
        return found and found + edge - node

    def _close(self, children: list[Edge], level: int) -> Edge:
        if leaving := self._leaving.get(level):
            image, union = self.image, self._sets.union
            pending = [a for a in leaving if children[a]]
            while pending:
                a = pending.pop(0)
                for b, below, cost in leaving[a]:
                    if child := image(children[a], below, level - 1):
                        merged = union(children[b], child + cost)
                        if merged != children[b]:
                            children[b] = merged
                            if b in leaving and b not in pending:
                                pending.append(b)
        return self._sets.node(children)


class Sweep:
    """Applies relations level by level, which spares making one of them all."""

    def __init__(self, sets: Sets, relations: ByLevel, *, every: bool) -> None:
        """It gives the union of their images or, with `every`, applies each in turn."""
        self._sets = sets
        self._relations = relations
        self._every = every
        self._plain = Saturation(sets, {})
        self._known = {_TERMINAL: _TERMINAL * every}

    def of(self, edge: Edge, level: int) -> Edge:
        node, sets = edge & _NODE, self._sets
        found = self._known.get(node)
        if found is None:
            found = sets.node(
                [child and self.of(child, level - 1) for child in sets.children[node]]
            )
            for cost, relation in self._relations.get(level, ()):
                source = found if self._every else node
                image = (
                    source and relation is not EMPTY and self._plain.image(source, relation, level)
                )
                found = image if self._every else sets.union(found, image and image + cost)
            self._known[node] = found
        return found and found + edge - node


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
        child = edge and self._sets.children[edge & _NODE][value]
        return child and child + (edge & ~_NODE)

    def at_cost(self, cost: int, whole: Relation) -> list[int] | None:
        vector = list(self._target)

        def search(edge: Edge, relation: Relation, level: int) -> bool:
            """The edge's cost is that so far, less the one that is wanted."""
            if not edge & _NODE or edge > _NODE or not level or (edge, relation) in self._failed:
                return edge == _TERMINAL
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
