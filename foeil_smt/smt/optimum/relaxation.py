"""Linear programs, solved by HiGHS in floating point, with bounds that are then proved exactly.

Any multipliers for the rows give a true bound (Neumaier and Shcherbina, 2004). HiGHS only suggests
them: they are rounded to fractions, and the bound is added up in whole numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple, cast

import highspy

from foeil_smt.smt.optimum.equation import Row
from foeil_smt.support.budget import Budget
from foeil_smt.support.portfolio import Declined

_ITERATIONS_A_CALL = 1000
_LARGEST_NUMBER = 10**12
_ROUNDS_OF_PROPAGATION = 4
# Multipliers mostly have small denominators. Failing that, slightly smaller ones leave some slack.
_ROUNDINGS = ((720_720, 1.0), (2**44, 1 - 1e-10), (2**44, 1 - 1e-7))


class Solution(NamedTuple):
    cost: float
    counts: list[float]


class Relaxation:
    """Minimises the costs of columns that are 0 or more."""

    def __init__(self, costs: Sequence[int], rows: Sequence[Row], budget: Budget) -> None:
        self._costs, self._budget = costs, budget
        self._rows: list[Row] = []
        self._limits = _upper_bounds(len(costs), rows, budget)
        _require_floats(costs)
        self._highs = cast(Any, highspy).Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex"}
        for name, value in (options | {"simplex_iteration_limit": _ITERATIONS_A_CALL}).items():
            self._highs.setOptionValue(name, value)
        limits = [inf if n is None or n > _LARGEST_NUMBER else n for n in self._limits]
        self._highs.addVars(len(costs), [0] * len(costs), limits)
        self._highs.changeColsCost(len(costs), list(range(len(costs))), costs)
        self.add(rows)

    def add(self, rows: Sequence[Row]) -> int:
        """The index of the first of them."""
        starts, columns, factors = [], list[int](), list[int]()
        for row in self._budget.each(rows):
            starts.append(len(columns))
            columns += row.form
            factors += row.form.values()
        _require_floats([*factors, *[end for row in rows for end in row[1:] if end]])
        lows, highs = zip(*map(_ends, rows), strict=True)
        self._highs.addRows(len(rows), lows, highs, len(columns), starts, columns, factors)
        self._rows += rows
        return len(self._rows) - len(rows)

    def set_ends(self, index: int, low: int | None, high: int | None) -> None:
        self._rows[index] = row = Row(self._rows[index].form, low, high)
        self._highs.changeRowBounds(index, *_ends(row))

    def solve(self) -> Solution | None:
        """None if it seems to have no solution."""
        statuses = highspy.HighsModelStatus
        while True:
            self._highs.run()
            self._budget.tick(200 + len(self._costs) // 8)
            if (status := self._highs.getModelStatus()) != statuses.kIterationLimit:
                break
        if status == statuses.kInfeasible:
            return None
        if status != statuses.kOptimal:
            raise Declined("the state equation does not bound the value")
        return Solution(self._highs.getObjectiveValue(), self._highs.getSolution().col_value)

    def proved_bound(self) -> int | None:
        """After a solution: a cost that no solution in whole numbers is below."""
        bounds = self._bounds(self._highs.getSolution().row_dual, self._costs)
        return next(iter(bounds), None)

    def is_proved_empty(self) -> bool:
        """After none: whether some multipliers show that 0 would have to be positive (Farkas)."""
        _, has_a_ray, ray = self._highs.getDualRay()
        largest = max(map(abs, ray), default=0)
        nothing = [0] * len(self._costs)
        return bool(has_a_ray and largest) and any(
            bound > 0
            for scale in (largest, -largest, min(abs(y) for y in ray if abs(y) > 1e-9 * largest))
            for bound in self._bounds([y / scale for y in ray], nothing)
        )

    def _bounds(self, multipliers: Sequence[float], costs: Sequence[int]) -> list[int]:
        """That of the first rounding which gives any."""
        for unit, shrinking in _ROUNDINGS:
            total, reduced = 0, [cost * unit for cost in costs]
            for (form, low, high), multiplier in zip(self._rows, multipliers, strict=True):
                factor = round(multiplier * shrinking * unit)
                if factor and (end := low if factor > 0 else high) is not None:
                    self._budget.tick(1 + len(form) // 32)
                    total += factor * end
                    for column, own in form.items():
                        reduced[column] -= factor * own
            gains = [(own, self._limits[column]) for column, own in enumerate(reduced) if own < 0]
            if all([limit is not None for _, limit in gains]):
                total += sum([own * (limit or 0) for own, limit in gains])
                return [-(-total // unit)]
        return []


def _ends(row: Row) -> tuple[float, float]:
    return -inf if row.low is None else row.low, inf if row.high is None else row.high


def _require_floats(numbers: Sequence[int]) -> None:
    if max(map(abs, numbers), default=0) > _LARGEST_NUMBER:
        raise Declined("the numbers are too large for the linear solver")


def _upper_bounds(columns: int, rows: Sequence[Row], budget: Budget) -> list[int | None]:
    """What single rows imply. A column that has a bound can absorb the error of a rounding."""
    limits: list[int | None] = [None] * columns
    sides = [(row.form, row.high) for row in rows if row.high is not None]
    sides += [
        ({c: -n for c, n in row.form.items()}, -row.low) for row in rows if row.low is not None
    ]
    for _ in range(_ROUNDS_OF_PROPAGATION):
        for form, most in sides:
            budget.tick(1 + len(form) // 32)
            relief = [(-own, limits[column]) for column, own in form.items() if own < 0]
            if any([limit is None for _, limit in relief]):
                continue
            room = max(0, most + sum([own * (limit or 0) for own, limit in relief]))
            for column, own in form.items():
                if own > 0 and ((limit := limits[column]) is None or room // own < limit):
                    limits[column] = room // own
    return limits
