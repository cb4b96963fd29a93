"""Saturation (Ciardo, Lüttgen and Siminiceanu, 2001): closes a set under events, bottom up."""

from __future__ import annotations

from foeil_smt.automata.symbolic.relations import EMPTY, IDENTITY, Relation
from foeil_smt.automata.symbolic.sets import NODE, TERMINAL, UNIT, Edge, Sets

ByLevel = dict[int, list[tuple[int, Relation]]]
"""Events by their top level, which is at least 1, each with its cost times `UNIT`."""
_Leaving = dict[int, list[tuple[int, Relation, int]]]
"""For each value of a level: the values that it leads to, by what below, and at what cost."""


class Saturation:
    """Computes images that are closed under some events. Without events they are plain images."""

    def __init__(self, sets: Sets, events: ByLevel) -> None:
        self._sets = sets
        self._closed = {TERMINAL: TERMINAL}
        self._images: dict[int, Edge] = {}
        self._repeats: dict[int, Edge] = {}
        self._leaving: dict[int, _Leaving] = {}
        self._leaving_with: dict[tuple[Relation, int], _Leaving] = {}
        for level, own in events.items():
            leaving = self._leaving[level] = {}
            for cost, relation in own:
                for a, b, below in relation.edges if relation.level == level else ():
                    leaving.setdefault(a, []).append((b, below, cost))

    def closure(self, edge: Edge, level: int) -> Edge:
        node = edge & NODE
        found = self._closed.get(node)
        if found is None:
            children = [c and self.closure(c, level - 1) for c in self._sets.children[node]]
            found = self._closed[node] = self._close(children, level)
        return found + edge - node

    def image(self, edge: Edge, relation: Relation, level: int) -> Edge:
        """Apply a relation to a set that is closed already. Neither may be empty."""
        if relation is IDENTITY:
            return edge
        node = edge & NODE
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

    def _repeated(self, edge: Edge, relation: Relation, level: int) -> Edge:
        """The closure under one more relation (Brand, Bäck and Laarman, 2023).

        A broadcast spans every level, and would otherwise take a round for each instance.
        """
        if relation is IDENTITY:
            return edge
        node = edge & NODE
        found = self._repeats.get(key := relation.number * UNIT + node)
        if found is None:
            children = self._sets.children[node]
            if (leaving := self._leaving_with.get((relation, level))) is None:
                usual = self._leaving.get(level, {})
                leaving = self._leaving_with[relation, level] = {a: [*usual[a]] for a in usual}
                skipped = [(value, value, relation) for value in range(len(children))]
                for a, b, below in relation.edges if relation.level == level else skipped:
                    leaving.setdefault(a, []).append((b, below, 0))
            found = self._repeats[key] = self._close(list(children), level, leaving)
            if found <= NODE:
                self._repeats[relation.number * UNIT + found] = found
        return found + edge - node

    def _close(self, children: list[Edge], level: int, leaving: _Leaving | None = None) -> Edge:
        if leaving := leaving or self._leaving.get(level):
            image, union = self.image, self._sets.union
            pending = [a for a in leaving if children[a]]
            while pending:
                a = pending.pop(0)
                for b, below, cost in leaving[a]:
                    if a == b and not cost:
                        merged = self._repeated(children[a], below, level - 1)
                    elif child := image(children[a], below, level - 1):
                        merged = union(children[b], child + cost)
                    else:
                        continue
                    if merged != children[b]:
                        children[b] = merged
                        if b in leaving and b not in pending:
                            pending.append(b)
        return self._sets.node(children)


class LevelwiseImage:
    """Applies relations level by level, which spares making one of them all."""

    def __init__(self, sets: Sets, relations: ByLevel, *, every: bool) -> None:
        """Prepare for the union of their images or, with `every`, for applying each in turn."""
        self._sets = sets
        self._relations = relations
        self._every = every
        self._plain = Saturation(sets, {})
        self._known = {TERMINAL: TERMINAL * every}

    def of(self, edge: Edge, level: int) -> Edge:
        node, sets = edge & NODE, self._sets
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
