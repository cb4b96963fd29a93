"""Finds values of variables that meet a ground condition, by splitting their ranges (DPLL).

Equal residual conditions are one object and are refuted once, so a count costs no subsets.
"""

from __future__ import annotations

from foeil_smt.logic.exprs import ZERO, Expr, ExprFactory, Op, conjuncts, required_values, subexprs
from foeil_smt.support.budget import Budget

Assignment = dict[int, int]
"""Values for some variables, with which a condition holds whatever the others have."""


class Satisfiability:
    def __init__(self, exprs: ExprFactory, budget: Budget) -> None:
        self._exprs = exprs
        self._budget = budget
        self._known: dict[Expr, Assignment | None] = {}

    def solve(self, condition: Expr) -> Assignment | None:
        if not condition.variables:
            return None if condition is ZERO else {}
        if condition not in self._known:
            self._budget.tick(4 + len(condition.variables))
            self._known[condition] = self._solve(condition)
        return self._known[condition]

    def _solve(self, condition: Expr) -> Assignment | None:
        exprs = self._exprs
        if forced := required_values(condition):
            rest = self.solve(exprs.substitute(condition, forced))
            return None if rest is None else rest | forced
        if condition.op is Op.OR:
            for option in condition.operands:
                if (found := self.solve(option)) is not None:
                    return found
            return None
        if len(groups := _independent(conjuncts(condition))) > 1:
            whole: Assignment = {}
            for group in groups:
                if (found := self.solve(exprs.all_of(group))) is None:
                    return None
                whole |= found
            return whole
        variable = next(part for part in subexprs([condition]) if part.op is Op.VARIABLE)
        middle = (variable.low + variable.high) // 2 + 1
        for half in (range(variable.low, middle), range(middle, variable.high + 1)):
            narrowed = {variable.number: exprs.variable(variable.number, half)}
            if (found := self.solve(exprs.substitute(condition, narrowed))) is not None:
                return {variable.number: half.start} | found
        return None


def _independent(conditions: tuple[Expr, ...]) -> list[list[Expr]]:
    """Divide conditions into groups that share no variable."""
    groups: list[tuple[frozenset[int], list[Expr]]] = []
    for condition in conditions:
        variables = condition.variables
        linked = [group for group in groups if not variables.isdisjoint(group[0])]
        groups = [group for group in groups if variables.isdisjoint(group[0])]
        members = [member for _, own in linked for member in own]
        groups.append((variables.union(*[own for own, _ in linked]), [*members, condition]))
    return [members for _, members in groups]
