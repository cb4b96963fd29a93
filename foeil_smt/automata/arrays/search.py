"""Dijkstra's algorithm with buckets (Dial, 1969): the states of one cost are expanded together."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from foeil_smt.automata.actions.successors import Successors
from foeil_smt.automata.actions.task import Action
from foeil_smt.automata.arrays.batches import Batch, Packing, States
from foeil_smt.automata.prices import Plan, Price
from foeil_smt.support.budget import Budget
from foeil_smt.support.portfolio import Declined

_STATES_A_BATCH = 60_000
_MOST_STATES = 25_000_000
_SORTED_A_TICK = 150
_LARGEST_NUMBER = 2**62


class _Layer(NamedTuple):
    cost: int
    states: States
    """Sorted, and in no other layer."""


class ArraySearch:
    def __init__(self, successors: Successors, price: Price, budget: Budget) -> None:
        self._budget, self._task = budget, successors.task
        self._packing = packing = Packing(successors.task, budget)
        if packing.largest > _LARGEST_NUMBER:
            raise Declined("a value does not fit a machine's integers")
        self._prices = [price(a.weight) if a.letter else 0 for a in self._task.actions]
        self._first: dict[tuple[int, int], Action] = {}
        for action, state in successors.first_steps():
            self._first[price(action.weight), packing.packed(self._task.values(state))] = action
        self._layers: list[_Layer] = []

    def cheapest(self, on_bound: Callable[[int], None]) -> Plan | None:
        for cost, states in self._explore():
            on_bound(cost)
            if len(goals := Batch(self._packing, states).where(self._task.goal)):
                steps = [action for action in self._way_to(int(goals[0])) if action.letter]
                return Plan(
                    cost, tuple([a.letter for a in steps]), tuple([a.weight for a in steps])
                )
        return None

    def _explore(self) -> Iterator[_Layer]:
        buckets: dict[int, list[States]] = {}
        for cost, state in self._first:
            buckets.setdefault(cost, []).append(np.array([state], np.int64))
        seen = _Seen(self._budget)
        while buckets:
            states = seen.add(self._distinct(buckets.pop(cost := min(buckets))))
            if not len(states):
                continue
            self._layers.append(_Layer(cost, states))
            yield self._layers[-1]
            for batch in _batches(states):
                found: dict[int, list[States]] = {}
                for index, _, targets in self._packing.successors(batch):
                    found.setdefault(cost + self._prices[index], []).append(targets)
                for further, own in found.items():
                    targets = self._packing.latched(self._distinct(own))
                    buckets.setdefault(further, []).append(seen.without(targets))

    def _distinct(self, parts: list[States]) -> States:
        states = np.concatenate(parts)
        self._budget.tick(3 + len(states) // _SORTED_A_TICK)
        states.sort()
        return (
            states[np.concatenate(([True], states[1:] != states[:-1]))] if len(states) else states
        )

    def _way_to(self, state: int) -> list[Action]:
        """No parents are kept: the earlier layers are expanded again until they lead here."""
        way, (*earlier, (cost, _)) = list[Action](), self._layers
        while (cost, state) not in self._first:
            before, states = earlier.pop()
            if cost - before in self._prices and (
                found := self._source(states, cost - before, state)
            ):
                cost, state = before, found[1]
                way.append(found[0])
        return [self._first[cost, state], *reversed(way)]

    def _source(self, states: States, price: int, target: int) -> tuple[Action, int] | None:
        packing, flags = self._packing, sum([self._packing.mask(f) for f, _ in self._task.latches])
        for batch in _batches(states):
            for index, sources, targets in packing.successors(batch):
                near = (targets ^ target) & ~flags == 0
                if self._prices[index] == price and near.any():
                    hits = sources[near][packing.latched(targets[near]) == target]
                    if len(hits):
                        return self._task.actions[index], int(hits[0])
        return None


def _batches(states: States) -> Iterator[States]:
    return (states[at : at + _STATES_A_BATCH] for at in range(0, len(states), _STATES_A_BATCH))


class _Seen:
    """Sorted arrays of falling size, of which the last two are merged when they are alike."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._runs: list[States] = []

    def without(self, states: States) -> States:
        for run in self._runs:
            self._budget.tick(1 + len(states) // _SORTED_A_TICK)
            states = states[run[np.minimum(np.searchsorted(run, states), len(run) - 1)] != states]
        return states

    def add(self, states: States) -> States:
        """Those that are new."""
        runs = self._runs
        if len(states := self.without(states)):
            runs.append(states)
            self._budget.counts["states"] += len(states)
        while len(runs) > 1 and len(runs[-2]) < 4 * len(runs[-1]):
            runs.append(np.sort(np.concatenate([runs.pop(), runs.pop()]), kind="stable"))
            self._budget.tick(1 + len(runs[-1]) // (8 * _SORTED_A_TICK))
        if sum(map(len, runs)) > _MOST_STATES:
            raise Declined("there are too many states to list")
        return states
