"""Images and saturation that stay within a set (Zhao and Ciardo, 2009), forwards or backwards.

Going backwards needs no inverse of a relation: the bound says which values to try. No costs here.
"""

from __future__ import annotations

from collections.abc import Iterable

from foeil_smt.automata.symbolic.relations import EMPTY, IDENTITY, Relation
from foeil_smt.automata.symbolic.sets import Edge, Sets

_Ways = dict[int, list[tuple[int, Relation, Edge]]]
"""For each value: the values it leads to, each with the relation and the bound below."""


class Constrained:
    """Applies some events. `plain` is one without events, whose images several can share."""

    def __init__(
        self,
        sets: Sets,
        events: Iterable[Relation],
        backwards: bool,
        plain: Constrained | None = None,
    ) -> None:
        self._sets = sets
        self._backwards = backwards
        self._plain = plain or self
        self._events: dict[int, list[Relation]] = {}
        for relation in events:
            if relation is not EMPTY:
                self._events.setdefault(max(1, relation.level), []).append(relation)
        self._lowest = min(self._events, default=sets.height + 1)
        self._closures: dict[tuple[Edge, Edge], Edge] = {}
        self._steps: dict[tuple[Edge, Edge], Edge] = {}
        self._images: dict[tuple[Edge, Relation, Edge], Edge] = {}
        self._ways: dict[Edge, _Ways] = {}

    def closure(self, start: Edge, bound: Edge, level: int) -> Edge:
        """What the events lead to without leaving `bound`, of which `start` is a nonempty part."""
        if start == bound or level < self._lowest:
            return start
        found = self._closures.get(key := (start, bound))
        if found is None:
            arcs = self._sets.arcs
            limits = dict(arcs[bound])
            children = {a: self.closure(child, limits[a], level - 1) for a, child in arcs[start]}
            found = self._closures[key] = self._close(children, bound, level)
            self._closures[found, bound] = found
        return found

    def step(self, start: Edge, bound: Edge, level: int) -> Edge:
        """The part of `bound` that one event leads to."""
        if level < self._lowest or not (start and bound):
            return 0
        found = self._steps.get(key := (start, bound))
        if found is None:
            sets, limits = self._sets, dict(self._sets.arcs[bound])
            below = [(a, self.step(c, limits.get(a, 0), level - 1)) for a, c in sets.arcs[start]]
            found = sets.node({a: child for a, child in below if child})
            for relation in self._events.get(level, ()):
                if found != bound:
                    found = sets.union(found, self._plain.image(start, relation, bound, level))
            self._steps[key] = found
        return found

    def image(self, start: Edge, relation: Relation, bound: Edge, level: int) -> Edge:
        """The part of `bound` that a relation leads to, closed under the events."""
        sets = self._sets
        if relation is IDENTITY:
            common = sets.intersection(start, bound)
            return common and self.closure(common, bound, level)
        found = self._images.get(key := (start, relation, bound))
        if found is None:
            moved: dict[int, Edge] = {}
            sources, targets = (bound, start) if self._backwards else (start, bound)
            others = dict(sets.arcs[targets])
            for a, child in sets.arcs[sources] if relation is not EMPTY else ():
                for b, below in relation.row(a) if relation.level == level else ((a, relation),):
                    if b not in others:
                        continue
                    if self._backwards:
                        new, value = self.image(others[b], below, child, level - 1), a
                    else:
                        new, value = self.image(child, below, others[b], level - 1), b
                    if new:
                        moved[value] = sets.union(moved[value], new) if value in moved else new
            found = self._images[key] = self._close(moved, bound, level)
        return found

    def _close(self, children: dict[int, Edge], bound: Edge, level: int) -> Edge:
        if children and level in self._events:
            ways, pending = self._ways_within(bound, level), list(children)
            while pending:
                a = pending.pop(0)
                for b, below, limit in ways.get(a, ()):
                    if (old := children.get(b, 0)) != limit:
                        new = self._sets.union(
                            old, self.image(children[a], below, limit, level - 1)
                        )
                        if new != old:
                            children[b] = new
                            pending += [b] * (b not in pending)
        return self._sets.node(children)

    def _ways_within(self, bound: Edge, level: int) -> _Ways:
        if bound not in self._ways:
            limits, ways = (
                dict(self._sets.arcs[bound]),
                dict[int, list[tuple[int, Relation, int]]](),
            )
            for a in limits:
                for relation in self._events[level]:
                    for b, below in relation.row_at(level, a):
                        source, target = (b, a) if self._backwards else (a, b)
                        if b in limits:
                            ways.setdefault(source, []).append((target, below, limits[target]))
            self._ways[bound] = ways
        return self._ways[bound]
