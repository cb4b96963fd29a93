"""The best ratio of cost to counted steps over a graph's loops, by Dinkelbach's method (1967).

Given a ratio, a better loop is a negative cycle of `cost - ratio * count`. Bellman and Ford's
algorithm finds one or shows that there is none, all in whole numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from foeil_smt.automata.liveness.aims import shortest_way
from foeil_smt.automata.liveness.graphs import RunGraph
from foeil_smt.automata.liveness.labels import Labels
from foeil_smt.logic.engine_interface import sign_of
from foeil_smt.logic.liveness import BestLoop, Lasso
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Term
from foeil_smt.support.budget import Budget
from foeil_smt.support.graphs import component_numbers
from foeil_smt.support.numerals import simplest

_Arc = tuple[int, int, int, int, Letter]
"""Its source, its target, its cost, whether it counts, and its letter."""


def find_best_loop(graph: RunGraph, per: Term, goal: str) -> BestLoop | None:
    arcs, budget = graph.explore(), graph.budget
    inner, scale = _arcs_on_counted_loops(graph, per)
    counted = next((arc for own in inner for arc in own if arc[3]), None)
    if not counted:
        return None

    def way(start: int, end: int) -> Word:
        budget.tick(len(arcs) // 8)
        return shortest_way(arcs, start, end)

    sign, loop = sign_of(goal), list[_Arc]()
    # The first ratio is worse than that of any simple loop.
    cost, count = 1 + sum([a[2] for own in inner for a in own]) if goal == "min" else -1, 1
    while count and (better := _negative_cycle(inner, sign * count, -sign * cost, budget)):
        loop, cost, count = better, sum([a[2] for a in better]), sum([a[3] for a in better])
    first = loop.index(min(loop))
    start, word = loop[first][0], tuple([arc[4] for arc in loop[first:] + loop[:first]])
    lasso = Lasso(way(0, start), word)
    if count:
        return BestLoop(lasso, simplest(Fraction(cost, count * scale)))
    near = component_numbers([start], lambda state: [arc[1] for arc in inner[state]])
    source, target, _, _, letter = next(arc for state in near for arc in inner[state] if arc[3])
    return BestLoop(lasso, None, (*way(start, source), letter, *way(target, start)))


def _arcs_on_counted_loops(graph: RunGraph, per: Term) -> tuple[list[list[_Arc]], int]:
    """The arcs within the components that have a counted one, and the unit of their costs."""
    arcs, vectors, system = graph.explore(), graph.vectors, graph.workspace.system
    letters = {letter for own in graph.budget.each(arcs) for letter, _ in own}
    exact = {letter: sum([system.weight(port) or 0 for port in letter]) for letter in letters}
    scale = lcm(*[cost.denominator for cost in exact.values()])
    costs = {letter: int(cost * scale) for letter, cost in exact.items()}

    def targets(state: int) -> list[int]:
        graph.budget.tick(1 + len(arcs[state]) // 8)
        return [target for _, target in arcs[state]]

    numbers, label = component_numbers([0], targets), Labels(graph.workspace, [per]).of
    inner = [
        [
            (source, to, costs[letter], label(vectors[source], letter, vectors[to]), letter)
            for letter, to in own
            if numbers[to] == numbers[source]
        ]
        for source, own in enumerate(graph.budget.each(arcs))
    ]
    useful = {numbers[source] for source, own in enumerate(inner) if any([a[3] for a in own])}
    return [own if numbers[source] in useful else [] for source, own in enumerate(inner)], scale


def _negative_cycle(
    arcs: Sequence[Sequence[_Arc]], a_cost: int, a_count: int, budget: Budget
) -> list[_Arc] | None:
    """One whose weight is below 0, where an arc weighs `a_cost * cost + a_count * count`."""
    distances, parents = [0] * len(arcs), list[_Arc | None]([None] * len(arcs))
    active, since_a_look = dict.fromkeys(range(len(arcs))), 0
    while active:
        sources, active = active, {}
        for source in sources:
            budget.tick(1 + len(arcs[source]) // 8)
            active.pop(source, None)
            for arc in arcs[source]:
                distance = distances[source] + a_cost * arc[2] + a_count * arc[3]
                if distance < distances[target := arc[1]]:
                    distances[target], parents[target], active[target] = distance, arc, None
        since_a_look += len(sources)
        if since_a_look >= len(arcs):
            since_a_look = 0
            if cycles := _cycles_among(parents):
                return min(cycles, key=lambda own: _mean(own, a_cost, a_count))
    return None


def _mean(cycle: list[_Arc], a_cost: int, a_count: int) -> tuple[Fraction, int, int]:
    """Its weight for each counted step. Of equal ones, a short one near the start is best."""
    weight = sum([a_cost * arc[2] + a_count * arc[3] for arc in cycle])
    return Fraction(weight, max(1, sum([arc[3] for arc in cycle]))), len(cycle), min(cycle)[0]


def _cycles_among(parents: Sequence[_Arc | None]) -> list[list[_Arc]]:
    """Each of these is negative, as every arc in it has lowered a distance."""
    cycles, visitor = [], [-1] * len(parents)
    for start in range(len(parents)):
        state = start
        while visitor[state] < 0 and (arc := parents[state]):
            visitor[state], state = start, arc[0]
        cycle: list[_Arc] = []
        while visitor[state] == start and (arc := parents[state]):
            visitor[state], state = len(parents), arc[0]
            cycle.append(arc)
        if cycle:
            cycles.append(cycle[::-1])
    return cycles
