"""Connectivity: a variable takes only values that its moves lead to from its first.

For a value that it must take, that gives the subtour cuts of Dantzig, Fulkerson and Johnson (1954).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from foeil_smt.smt.optimum.equation import Flow, StateEquation
from foeil_smt.support.budget import Budget

TOLERANCE = 1e-6
Cut = tuple[int, frozenset[int]]
"""A variable, and values of it among which is not its first."""
_Capacities = dict[int, dict[int, float]]

_WORTH_A_CUT = 0.98


def violated_cuts(
    equation: StateEquation, counts: Sequence[float], budget: Budget
) -> Iterator[Cut]:
    """Sets that have a landmark, and into which less than one token flows."""
    needed: dict[int, list[int]] = {}
    for variable, value in sorted(equation.landmarks):
        needed.setdefault(variable, []).append(value)
    for variable, values in needed.items():
        if len(equation.markings[variable]) > 2:
            flow, covered = equation.flows[variable], set[int]()
            capacities = _capacities(flow, counts, budget)
            for value in values:
                if value not in covered and (
                    cut := _minimum_cut(capacities, flow.initial, value, budget)
                ):
                    covered |= cut
                    yield variable, frozenset(cut)


def detached(equation: StateEquation, counts: Sequence[float], budget: Budget) -> Cut | None:
    """Values that a solution leaves from, and never comes to."""
    for variable, flow in equation.flows.items():
        capacities = _capacities(flow, counts, budget)
        reached = [flow.initial]
        for value in reached:
            reached += [target for target in capacities.get(value, ()) if target not in reached]
        if capacities.keys() - reached:
            return variable, frozenset(equation.markings[variable].keys() - reached)
    return None


def _capacities(flow: Flow, counts: Sequence[float], budget: Budget) -> _Capacities:
    budget.tick(1 + len(flow.arcs) // 32)
    found: _Capacities = {}
    for source, target, column in [arc for arc in flow.arcs if counts[arc[2]] > TOLERANCE]:
        own = found.setdefault(source, {})
        own[target] = own.get(target, 0) + counts[column]
    return found


def _minimum_cut(
    capacities: _Capacities, source: int, sink: int, budget: Budget
) -> set[int] | None:
    """The sink's side of a cut that is too small, by Edmonds and Karp's algorithm from the sink."""
    room: _Capacities = {sink: {}}
    for a, own in capacities.items():
        for b, capacity in own.items():
            room.setdefault(b, {})[a] = capacity
            room.setdefault(a, {}).setdefault(b, 0)
    total = 0.0
    while total < _WORTH_A_CUT:
        parents, queue = {sink: sink}, [sink]
        for value in queue:
            fresh = [a for a, left in room[value].items() if left > TOLERANCE and a not in parents]
            parents |= dict.fromkeys(fresh, value)
            queue += fresh
        budget.tick(1 + len(queue) // 4)
        if source not in parents:
            return set(parents)
        path = [source]
        while path[-1] != sink:
            path.append(parents[path[-1]])
        total += (amount := min([room[parents[a]][a] for a in path[:-1]]))
        for a in path[:-1]:
            room[parents[a]][a] -= amount
            room[a][parents[a]] += amount
    return None
