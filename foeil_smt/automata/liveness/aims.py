"""`recovers` on the whole graph: each component inherits the aims that its successors can reach."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.automata.liveness.graphs import Arc, RunGraph
from foeil_smt.automata.liveness.labels import Labels
from foeil_smt.logic.liveness import Aim, LostAims
from foeil_smt.logic.system import Word
from foeil_smt.logic.variables import facts_in
from foeil_smt.support.graphs import components


def find_lost_aims(graph: RunGraph, aims: Sequence[Aim]) -> LostAims | None:
    arcs, vectors = graph.explore(), graph.vectors
    label = Labels(graph.workspace, [aim.test for aim in aims]).of
    of_states = sum([1 << number for number, aim in enumerate(aims) if aim.of_states])
    reachable = [0] * len(arcs)
    for members in components([0], lambda state: [target for _, target in arcs[state]]):
        found = 0
        for state in members:
            graph.budget.tick(1 + len(arcs[state]) * (1 + len(aims) // 8) // 4)
            found |= label(vectors[state], (), vectors[state]) & of_states
            for letter, target in arcs[state]:
                found |= reachable[target] | label(vectors[state], letter, vectors[target])
        for state in members:
            reachable[state] = found
    for state, found in enumerate(reachable):
        if lost := (1 << len(aims)) - 1 & ~found:
            return LostAims(shortest_way(arcs, 0, state), list(facts_in(lost)))
    return None


def shortest_way(arcs: Sequence[Sequence[Arc]], start: int, goal: int) -> Word:
    parents: dict[int, Arc] = {start: ((), start)}
    queue = [start]
    for source in queue:
        if goal in parents:
            break
        for letter, target in arcs[source]:
            if target not in parents:
                parents[target] = letter, source
                queue.append(target)
    word = []
    while goal != start:
        letter, goal = parents[goal]
        word.append(letter)
    return tuple(word[::-1])
