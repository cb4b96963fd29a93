"""For the grounder: what quantified variables and the parameters of definitions stand for."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from foeil_smt.logic.system import System
from foeil_smt.support.budget import Budget
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import COMPARISONS, Environment
from foeil_smt.syntax.tree import Formula


class Ranges:
    def __init__(self, system: System, budget: Budget) -> None:
        self._system = system
        self._budget = budget
        self._interpreter = system.interpreter.on(budget)

    def expand(self, call: tree.Call, environment: Environment) -> tuple[Formula, Environment]:
        pairs = zip(call.definition.parameters, call.instances, strict=True)
        arguments = {p.name: self._interpreter.fixed(a, environment) for p, a in pairs}
        return call.definition.body, arguments

    def range_of(self, node: tree.Quantifier, outer: Environment) -> Iterator[Environment]:
        """The choices that pass the guard. It yields one dictionary again and again."""
        has_values = any([variable.domain for variable in node.variables])
        choices = self._interpreter.assignments if has_values else self._instances
        for inner in choices(node.variables, outer):
            if node.guard is None or self.passes(node.guard, inner):
                yield inner

    def _instances(
        self, variables: tuple[tree.Variable, ...], outer: Environment
    ) -> Iterator[Environment]:
        names, inner = [variable.name for variable in variables], dict(outer)
        for indices in product(*[range(1, self._system.counts[v.type] + 1) for v in variables]):
            self._budget.tick()
            inner.update(zip(names, indices, strict=True))
            yield inner

    def passes(self, guard: Formula, environment: Environment) -> bool:
        """From left to right, so that one comparison may keep the next within its type."""
        if isinstance(guard, tree.Comparison):
            left = self._system.index(guard.left, environment)
            return COMPARISONS[guard.operator](left, self._system.index(guard.right, environment))
        if isinstance(guard, tree.Condition):
            return bool(self._interpreter.fixed(guard.expression, environment))
        if not isinstance(guard, tree.Chain):
            return not self.passes(tree.children(guard)[0], environment)
        decisive = guard.operator == "|"
        for operand in guard.operands:
            if self.passes(operand, environment) == decisive:
                return decisive
        return not decisive
