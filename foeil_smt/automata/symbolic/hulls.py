"""Fair cycles on decision diagrams, by the fixpoints of Emerson and Lei (1986).

The tableau stays explicit: each of its states has a set of vectors. Before any fixpoint, the events
that can lie on no loop are dropped, and with them the states that wait for those under fairness.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from foeil_smt.automata.liveness.tableau import Tableau
from foeil_smt.automata.symbolic.cycles import Events
from foeil_smt.automata.symbolic.run_space import RunSpace, Selection
from foeil_smt.automata.symbolic.sets import Edge
from foeil_smt.logic.liveness import Fairness
from foeil_smt.logic.variables import facts_in
from foeil_smt.support.graphs import components

Region = dict[int, Edge]
"""For states of the tableau, a nonempty set of vectors each."""

_TRIMS_A_ROUND = 4


class Arc(NamedTuple):
    source: int
    target: int
    marks: int
    steps: Selection


class SymbolicProduct:
    def __init__(self, runs: RunSpace, tableau: Tableau, fairness: Sequence[Fairness]) -> None:
        self.runs, self.tableau, self.fairness = runs, tableau, fairness
        self._sets = runs.sets
        self.arcs = []
        for source, edges in enumerate(whole := tableau.whole()):
            for edge in edges:
                literals = [(tableau.tests[n], True) for n in facts_in(edge.passes)]
                literals += [(tableau.tests[n], False) for n in facts_in(edge.fails)]
                if steps := runs.selected(literals):
                    self.arcs.append(Arc(source, edge.target, edge.marks, steps))
        self.everything = dict.fromkeys(range(len(whole)), runs.reached)

    def violating_region(self) -> tuple[Region, list[Arc]] | None:
        """Reachable ends of finite violations, without arcs; or else a hull of fair loops."""
        runs = self.runs
        loops = [own for arcs in self._loops() if (own := self._repeatable(arcs))]
        loops = [arcs for arcs in loops if self._has_all_marks(arcs)]
        if not (loops or runs.dead):
            return None
        reached = self.closure({0: runs.space.initial}, self.everything, self.arcs, backwards=False)
        ends = {state: runs.dead for state in reached if self.tableau.may_end(state)}
        if ends := self.common(reached, ends):
            return ends, []
        for arcs in loops:
            inside = {arc.source: reached[arc.source] for arc in arcs if arc.source in reached}
            if (found := self._hull(inside, arcs))[0]:
                return found
        return None

    def _loops(self) -> Iterator[list[Arc]]:
        """The arcs within each strongly connected component of the tableau."""
        leaving: dict[int, list[Arc]] = {}
        for arc in self.arcs:
            leaving.setdefault(arc.source, []).append(arc)
        for own in components([0], lambda state: [arc.target for arc in leaving.get(state, ())]):
            members = set(own)
            arcs = [arc for state in own for arc in leaving.get(state, ()) if arc.target in members]
            if self._has_all_marks(arcs):
                yield arcs

    def _has_all_marks(self, arcs: list[Arc]) -> bool:
        missing = self.tableau.all_marks
        for arc in arcs:
            missing &= ~arc.marks
        return bool(arcs) and not missing

    def _repeatable(self, arcs: list[Arc]) -> list[Arc]:
        return _narrowed(arcs, self.runs.cycles.among(_events_of(arcs)))

    def _hull(self, region: Region, arcs: list[Arc]) -> tuple[Region, list[Arc]]:
        """Keeps every fair loop. In the result, each component that none leaves has one."""
        while region:
            region, arcs = self._pruned(region, arcs)
            before = region
            for _ in range(_TRIMS_A_ROUND):
                region = self.step(region, region, arcs, backwards=True)
            if region == before and (region := self._able_to_be_fair(region, arcs)) == before:
                break
        return region, arcs

    def _pruned(self, region: Region, arcs: list[Arc]) -> tuple[Region, list[Arc]]:
        runs, starved = self.runs, set[Fairness]()
        while True:
            arcs = self._repeatable([own for arc in arcs if (own := self._used(arc, region))])
            if not self._has_all_marks(arcs):
                return {}, []
            before, live = region, _events_of(arcs)
            for each in self.fairness:
                if each.strong and each not in starved and not runs.may_pass(each.test, live):
                    starved.add(each)
                    region = self.without(region, runs.enabling(each.test))
            if region == before:
                return region, arcs

    def _used(self, arc: Arc, region: Region) -> Arc | None:
        """The arc with just the events that have a step within the region."""
        runs, steps = self.runs, {}
        sources, targets = region.get(arc.source, 0), region.get(arc.target, 0)
        for after, events in arc.steps.items():
            if used := runs.leading(events, sources, runs.where(targets, after)):
                steps[after] = frozenset(used)
        return arc._replace(steps=steps) if steps else None

    def _able_to_be_fair(self, region: Region, arcs: list[Arc]) -> Region:
        """Drop the states from which a mark, or what a fairness asks for, cannot be reached."""
        for mark in facts_in(self.tableau.all_marks):
            marked = self.before_a_mark(mark, region, arcs)
            region = self.closure(marked, region, arcs, backwards=True)
        for each in self.fairness:
            idle = self.without(region, self.runs.enabling(each.test))
            if idle == region:
                continue
            taking = self.before_taking(each, region, arcs)
            if each.strong:
                region = self.union(idle, self.closure(taking, region, arcs, backwards=True))
            else:
                region = self.closure(self.union(idle, taking), region, arcs, backwards=True)
        return region

    def before_a_mark(self, mark: int, region: Region, arcs: list[Arc]) -> Region:
        marked = [arc for arc in arcs if arc.marks >> mark & 1]
        return self.step(region, region, marked, backwards=True)

    def before_taking(self, fairness: Fairness, region: Region, arcs: list[Arc]) -> Region:
        literals = [(fairness.test, True)]
        taking = [arc._replace(steps=self.runs.selected(literals, arc.steps)) for arc in arcs]
        return self.step(region, region, taking, backwards=True)

    def step(self, start: Region, bound: Region, arcs: list[Arc], *, backwards: bool) -> Region:
        found: Region = {}
        for arc in arcs:
            near, far = (arc.target, arc.source) if backwards else (arc.source, arc.target)
            if near not in start or found.get(far, 0) == (limit := bound.get(far, 0)):
                continue
            if new := self.runs.step(arc.steps, start[near], limit, backwards=backwards):
                found[far] = self._sets.union(found.get(far, 0), new)
        return found

    def closure(self, start: Region, bound: Region, arcs: list[Arc], *, backwards: bool) -> Region:
        """All that the arcs reach from `start`, which is part of `bound`, without leaving that."""
        leaving: dict[int, list[Arc]] = {}
        for arc in arcs:
            leaving.setdefault(arc.target if backwards else arc.source, []).append(arc)
        found, pending = dict(start), set(start)
        while pending:
            pending.remove(state := max(pending) if backwards else min(pending))
            own, before = leaving.get(state, []), 0
            while before != (before := found[state]):
                for steps in [arc.steps for arc in own if arc.source == arc.target]:
                    found[state] = self.runs.saturated(
                        steps, found[state], bound[state], backwards=backwards
                    )
            room = {far: limit for far, limit in bound.items() if found.get(far) != limit}
            own = [a for a in own if not self._is_spent(a, found[state], bound[state], backwards)]
            for far, new in self.step(
                {state: found[state]}, room, own, backwards=backwards
            ).items():
                if (new := self._sets.union(found.get(far, 0), new)) != found.get(far):
                    found[far] = new
                    pending.add(far)
        return found

    def _is_spent(self, arc: Arc, found: Edge, bound: Edge, backwards: bool) -> bool:
        """Whether saturation has taken all the steps of an arc: none starts outside its limit."""
        sources = bound if backwards else found
        is_a_loop = arc.source == arc.target
        return is_a_loop and all([self.runs.where(sources, own) == sources for own in arc.steps])

    def union(self, first: Region, second: Region) -> Region:
        return first | {q: self._sets.union(first.get(q, 0), own) for q, own in second.items()}

    def common(self, first: Region, second: Region) -> Region:
        meet = self._sets.intersection
        return {q: both for q, own in first.items() if (both := meet(own, second.get(q, 0)))}

    def minus(self, first: Region, second: Region) -> Region:
        minus = self._sets.difference
        return {q: rest for q, own in first.items() if (rest := minus(own, second.get(q, 0)))}

    def without(self, region: Region, vectors: Edge) -> Region:
        return self.minus(region, dict.fromkeys(region, vectors))


def _events_of(arcs: list[Arc]) -> Events:
    return frozenset().union(*[events for arc in arcs for events in arc.steps.values()])


def _narrowed(arcs: list[Arc], live: Events) -> list[Arc]:
    kept = [{after: own & live for after, own in arc.steps.items() if own & live} for arc in arcs]
    return [arc._replace(steps=steps) for arc, steps in zip(arcs, kept, strict=True) if steps]
