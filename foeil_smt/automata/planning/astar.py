"""A* (Hart, Nilsson and Raphael, 1968). The estimate is consistent, so no state is opened twice."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from foeil_smt.automata.actions.task import State
from foeil_smt.automata.planning.problem import Problem, Trail
from foeil_smt.automata.prices import Plan


def cheapest_plan(problem: Problem, on_bound: Callable[[int], None]) -> Plan | None:
    """`on_bound` hears of each cost that no plan can be below."""
    prices, after, successors = problem.prices, problem.estimate.after, problem.transitions
    costs: dict[State, int] = {}
    heap: list[tuple[int, int, int, State, Trail]] = []
    order, bound, counts = count(0, -1), -1, problem.budget.counts
    for cost, left, state, trail in problem.starts:
        if cost < costs.get(state, cost + 1):
            costs[state] = cost
            heappush(heap, (cost + left, left, next(order), state, trail))
    while heap:
        total, left, _, state, trail = heappop(heap)
        if problem.best and total >= problem.best.cost:
            break
        if (cost := total - left) > costs[state]:
            continue
        if total > bound:
            on_bound(bound := total)
        if problem.is_goal(state):
            problem.offer(cost, trail)
            break
        counts["states"] += 1
        problem.budget.tick(2)
        for action, target in successors(state):
            further = cost + prices[action]
            if further < costs.get(target, further + 1):
                costs[target] = further
                if (rest := after(state, left, action, target)) is not None:
                    heappush(heap, (further + rest, rest, next(order), target, (trail, action)))
    return problem.best
