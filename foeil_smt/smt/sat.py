"""The MiniSat driver, for the many small questions on which a call to Z3 would cost too much."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pysat.solvers import Minisat22

from foeil_smt.smt.circuit import Circuit, Literal
from foeil_smt.support.budget import Budget

_PROPAGATIONS_BETWEEN_CHECKS = 400_000
_PROPAGATIONS_A_TICK = 20


class Sat:
    def __init__(self, budget: Budget, variables: int = 0) -> None:
        self.budget = budget
        self.variables = variables
        self._solver = Minisat22()
        self._propagations = 0
        self._model: list[Literal] | None = None

    def fresh(self) -> Literal:
        """A variable of this solver alone. Its circuit must not grow afterwards."""
        self.variables += 1
        return self.variables

    def add(self, *clause: Literal) -> None:
        self._solver.add_clause(clause)

    def add_all(self, clauses: Iterable[Sequence[Literal]]) -> None:
        for clause in self.budget.each(clauses):
            self._solver.add_clause(clause)

    def take(self, circuit: Circuit) -> None:
        """Move the clauses that `circuit` has gained into the solver."""
        clauses, circuit.clauses = circuit.clauses, []
        self.budget.counts["constraints"] += len(clauses)
        self.add_all(clauses)

    def prefer(self, literals: Sequence[Literal]) -> None:
        self._solver.set_phases(literals)

    def solve(self, assumptions: Sequence[Literal] = ()) -> bool:
        """In short spells, so that the budget is watched and Ctrl-C is heard."""
        self._model, outcome = None, None
        while outcome is None:
            self._solver.prop_budget(_PROPAGATIONS_BETWEEN_CHECKS)
            # This flag keeps the library from putting its own handler in the place of Python's.
            outcome = self._solver.solve_limited(assumptions, expect_interrupt=True)
            before, self._propagations = (
                self._propagations,
                self._solver.accum_stats()["propagations"],
            )
            self.budget.tick(10 + (self._propagations - before) // _PROPAGATIONS_A_TICK)
        return bool(outcome)

    def holds(self, literal: Literal) -> bool:
        """In the latest model, where a variable of no clause is false."""
        if self._model is None:
            self._model = self._solver.get_model()
        index = abs(literal) - 1
        return self._model[index] == literal if index < len(self._model) else literal < 0

    def core(self) -> set[Literal]:
        """Assumptions that are enough for the latest refutation."""
        return set(self._solver.get_core() or ())
