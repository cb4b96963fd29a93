"""In max-plus with no bound on length: a loop that gains, or else the exact best of each state."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Any

from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import Expression, Move
from foeil_smt.automata.search.paths import unlinked
from foeil_smt.logic.engine_interface import Pump
from foeil_smt.logic.system import Word
from foeil_smt.support.graphs import components


class LoopSearch:
    """Explores towards the ends of words, and looks for a loop whenever the graph has doubled."""

    def __init__(self, derivatives: Derivatives, root: Expression) -> None:
        self._derivatives = derivatives
        self._root = root
        self._edges: dict[Expression, list[Move]] = {root: []}

    def run(self) -> Pump | dict[Expression, Any]:
        order = count()
        heap = [(0.0, 0, self._root, self._derivatives.moves(self._root))]
        explored, next_look = 0, 16
        while heap:
            self._derivatives.budget.tick()
            _, _, state, moves = heap[0]
            move = next(moves, None)
            if move is None:
                heappop(heap)
                continue
            self._edges[state].append(move)
            target = move[2]
            if target not in self._edges:
                self._derivatives.budget.counts["states"] += 1
                self._edges[target] = []
                entry = (target.least, -next(order) - 1, target, self._derivatives.moves(target))
                heappush(heap, entry)
            explored += 1
            if explored == next_look:
                next_look *= 2
                if isinstance(outcome := self._analyse(), Pump):
                    return outcome
        return self._analyse()

    def _analyse(self) -> Pump | dict[Expression, Any]:
        """No weight is negative, so in a component without a gaining edge all states tie."""
        best: dict[Expression, Any] = {}
        for component in self._components():
            edges = [(state, move) for state in component for move in self._edges[state]]
            endings = [weight + best[target] for _, (_, weight, target) in edges if target in best]
            endings += [0 for state in component if state.nullable]
            if not endings:
                continue
            for state, (label, weight, target) in edges:
                if weight > 0 and target in component:
                    return self._pump(state, (label, weight, target))
            best |= dict.fromkeys(component, max(endings))
        return best

    def _components(self) -> Iterator[dict[Expression, None]]:
        """Each strongly connected component after those that it reaches."""

        def targets(state: Expression) -> list[Expression]:
            self._derivatives.budget.tick()
            return [target for _, _, target in self._edges[state]]

        return (dict.fromkeys(members[::-1]) for members in components([self._root], targets))

    def _pump(self, state: Expression, gaining: Move) -> Pump:
        prefix = self._route(self._root, lambda other: other is state)
        loop = [gaining, *self._route(gaining[2], lambda other: other is state)]
        suffix = self._route(state, lambda other: other.nullable)

        def word(moves: list[Move]) -> Word:
            return tuple(self._derivatives.guards.example(label) for label, _, _ in moves)

        value, gain = (sum(move[1] for move in moves) for moves in (prefix + suffix, loop))
        return Pump(word(prefix), word(loop), word(suffix), value, gain)

    def _route(self, start: Expression, arrived: Callable[[Expression], bool]) -> list[Move]:
        paths: dict[Expression, Any] = {start: None}
        queue = deque([start])
        while not arrived(state := queue.popleft()):
            self._derivatives.budget.tick()
            for move in self._edges[state]:
                if move[2] not in paths:
                    paths[move[2]] = (paths[state], move)
                    queue.append(move[2])
        return unlinked(paths[state])
