"""Tests of one step that read the variables before or after it, as well as its ports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from foeil_smt.automata.guards import Guard, Guards
from foeil_smt.automata.satisfiability import Assignment, Satisfiability
from foeil_smt.logic.exprs import ONE, ZERO, Expr, required_values
from foeil_smt.logic.states import States
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

Change = int
"""The two vectors of a step: that after it, and in higher bits that before it."""


class ValueTest:
    """That a condition holds after the step, or before it if that vector's `shift` is given."""

    __slots__ = ("before", "condition", "holds", "reads", "shift")

    def __init__(self, condition: Expr, states: States, shift: int) -> None:
        self.condition = condition
        self.shift = shift
        self.before = shift > 0
        self.holds = states.reader(condition)
        self.reads: Change = states.mask(condition.variables) << shift


class StateTest:
    """That all of `parts` hold, or with `negated` that not all do."""

    __slots__ = ("_asked", "_verdict", "guards", "negated", "parts", "reads")

    def __init__(
        self, parts: Sequence[StateTest | Guard | ValueTest], *, negated: bool = False
    ) -> None:
        self.parts = parts
        self.negated = negated
        self.reads: Change = 0
        self.guards: dict[Guard, None] = {}
        for part in parts:
            if isinstance(part, Guard):
                self.guards[part] = None
                continue
            self.reads |= part.reads
            if isinstance(part, StateTest):
                self.guards |= part.guards
        # Tests share their parts, so each remembers its last answer.
        self._asked: tuple[Letter, Change] | None = None
        self._verdict = False

    def passes(self, guards: Guards, letter: Letter, change: Change, budget: Budget) -> bool:
        if self._asked != (letter, change):
            holds = True
            for part in self.parts:
                if isinstance(part, StateTest):
                    budget.tick()
                    holds = part.passes(guards, letter, change, budget)
                elif isinstance(part, Guard):
                    holds = guards.contains(part, letter)
                else:
                    holds = part.holds(change >> part.shift) == 1
                if not holds:
                    break
            self._asked, self._verdict = (letter, change), holds != self.negated
        return self._verdict

    def required_before(self) -> dict[int, int]:
        """Values that variables must have before the step, if it is to pass."""
        found: dict[int, int] = {}
        for part in () if self.negated else self.parts:
            if isinstance(part, StateTest):
                found |= part.required_before()
            elif isinstance(part, ValueTest) and part.before:
                found |= required_values(part.condition)
        return found


class FreeSteps:
    """Steps in the rest of a partial run, before and after which variables have any values.

    In its conditions, a variable before the step has the complement of its number.
    """

    def __init__(self, guards: Guards, budget: Budget) -> None:
        self._guards = guards
        self._states = guards.states
        self._exprs = guards.states.exprs
        self._budget = budget
        self._solver = Satisfiability(self._exprs, budget)

    def cases(self, tests: Sequence[StateTest], letter: Letter) -> Iterator[Assignment]:
        """Values that give the tests, on this letter, each combination of verdicts that any do."""
        exprs, known = self._exprs, dict[StateTest, Expr]()
        conditions = list(dict.fromkeys([self._condition(test, letter, known) for test in tests]))
        stack = [(ONE, 0)]
        while stack:
            so_far, decided = stack.pop()
            self._budget.tick()
            if (values := self._solver.solve(so_far)) is None:
                continue
            if decided == len(conditions):
                yield values
                continue
            for side in (exprs.negation(conditions[decided]), conditions[decided]):
                stack.append((exprs.all_of([so_far, side]), decided + 1))

    def change(self, values: Assignment) -> Change:
        """A step with these values, and otherwise with the initial ones."""
        after = before = self._states.initial
        for variable, value in values.items():
            if variable < 0:
                before = self._states.with_value(before, ~variable, value)
            else:
                after = self._states.with_value(after, variable, value)
        return after | before << self._guards.width

    def _condition(self, test: StateTest, letter: Letter, known: dict[StateTest, Expr]) -> Expr:
        if test not in known:
            self._budget.tick(len(test.parts))
            parts = []
            for part in test.parts:
                if isinstance(part, StateTest):
                    parts.append(self._condition(part, letter, known))
                elif isinstance(part, Guard):
                    parts.append(ONE if self._guards.contains(part, letter) else ZERO)
                else:
                    parts.append(self._renamed(part.condition) if part.before else part.condition)
            every = self._exprs.all_of(parts)
            known[test] = self._exprs.negation(every) if test.negated else every
        return known[test]

    def _renamed(self, condition: Expr) -> Expr:
        exprs, variables = self._exprs, self._states.variables
        earlier = {v: exprs.variable(~v, variables[v].values) for v in condition.variables}
        return exprs.substitute(condition, earlier)
