"""The MiniSat driver, for the many small questions on which a call to Z3 would cost too much."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from pysat.solvers import Minisat22

from foeil_smt.smt.circuit import Circuit, Literal
from foeil_smt.smt.watching import watched
from foeil_smt.support.budget import Budget

_PROPAGATIONS_OF_AN_EASY_QUESTION = 400_000
_PROPAGATIONS_A_TICK = 20


class Sat:
    def __init__(self, budget: Budget, variables: int = 0) -> None:
        self.budget = budget
        self.variables = variables
        self._solver = Minisat22()
        self._work = 0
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

    def prefer(self, literals: Sequence[Literal]) -> None:
        """Try these values first."""
        self._solver.set_phases(literals)

    def take(self, circuit: Circuit) -> None:
        """Move the clauses that `circuit` has gained into the solver."""
        clauses, circuit.clauses = circuit.clauses, []
        self.budget.counts["constraints"] += len(clauses)
        self.add_all(clauses)

    def solve(self, assumptions: Sequence[Literal] = ()) -> bool:
        """Whether the clauses have a model with these literals.

        Each call to MiniSat starts its schedules anew, so a hard question gets one long call.
        """
        solver, self._model = self._solver, None
        # The flag keeps the library from replacing Python's handler of Ctrl-C.
        solve = partial(solver.solve_limited, assumptions, expect_interrupt=True)
        solver.prop_budget(_PROPAGATIONS_OF_AN_EASY_QUESTION)
        if (outcome := solve()) is None:
            solver.prop_budget(-1)
            outcome = watched(solve, solver.interrupt, self._charge)
        assert outcome is not None, "a solver was used again after it was interrupted"
        self.budget.tick(10)
        self._charge()
        return bool(outcome)

    def _charge(self) -> None:
        work = self._solver.accum_stats()["propagations"] // _PROPAGATIONS_A_TICK
        work, self._work = work - self._work, work
        self.budget.tick(work)

    def holds(self, literal: Literal) -> bool:
        """In the latest model, where a variable of no clause is false."""
        if self._model is None:
            self._model = self._solver.get_model()
        index = abs(literal) - 1
        return self._model[index] == literal if index < len(self._model) else literal < 0

    def core(self) -> set[Literal]:
        """Assumptions that are enough for the latest refutation."""
        return set(self._solver.get_core() or ())
