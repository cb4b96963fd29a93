"""A request made ready for the engines: parsed, checked against the instances, and grounded."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from foeil_smt.logic.engine_interface import Engine, Workspace
from foeil_smt.logic.fitting import check_instances, check_weights
from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Terms, too_large
from foeil_smt.queries.requests.double_charges import warn_of_double_charges
from foeil_smt.queries.requests.request import Request
from foeil_smt.support.budget import Budget
from foeil_smt.syntax.resolver import Specification, read_formula
from foeil_smt.syntax.tree import Formula

if TYPE_CHECKING:
    from foeil_smt.automata.engine import AutomataEngine

T = TypeVar("T")

_WORK_FOR_A_WARNING = 500_000


def formulas_of(
    specification: Specification, request: Request, budget: Budget, warnings: list[str]
) -> list[Formula]:
    formulas = (
        [read_formula(text, specification, warnings, budget) for text in request.formulas]
        if request.check is None
        else list(specification.checks[request.check].formulas)
    )
    warnings[:0] = specification.warnings_about(formulas, request.check)
    return formulas


class Question:
    """A request that is ready for the engines, which are started when first needed."""

    def __init__(
        self, specification: Specification, request: Request, budget: Budget, warnings: list[str]
    ) -> None:
        self.specification = specification
        self.request = request
        self.budget = budget
        self.system = system = request.system(specification)
        self.workspace = Workspace(
            system, Terms(budget, request.max_ground_size), budget, request.tuning
        )
        self.workspace.certificate = request.certificate
        self.formulas = formulas_of(specification, request, budget, warnings)
        if request.lengths.least > request.max_ground_size:
            raise too_large(
                request.max_ground_size, f"words of {request.lengths.least:,} steps are asked for"
            )
        with budget.stage("grounding"):
            # A cover lists each `#(...)` that is met, so the way to meet them must not vary.
            paired = request.tuning.pairing and not request.cover
            check_instances(
                self.formulas,
                system,
                request.max_ground_size,
                budget,
                paired=paired,
                boolean=request.semiring is BOOLEAN,
            )
            check_weights(self.formulas, system, request.semiring)
            self.grounder = Grounder(
                system,
                self.workspace.terms,
                request.semiring,
                paired=paired,
                merging=request.engine != "smt",
            )
            of_words = self.formulas[:1] if request.of_endless_runs else self.formulas
            self.terms = [self.grounder.ground(formula, {}) for formula in of_words]
            # Where a product with itself changes nothing, neither does a second charge.
            if request.weighted and not request.semiring.finite_lattice:
                with budget.allowance(work=_WORK_FOR_A_WARNING):
                    warn_of_double_charges(self.formulas, self.grounder, system, budget, warnings)
        self._engines: dict[str, Engine] = {}
        self._derived: dict[object, Any] = {}

    def derived(self, make: Callable[[Question], T]) -> T:
        """What a query makes of the question for its own use, made once."""
        if make not in self._derived:
            self._derived[make] = make(self)
        made: T = self._derived[make]
        return made

    def about(self, system: System) -> Question:
        """The same question about another system that has the same ports."""
        other = copy(self)
        other.system, other.workspace = system, replace(self.workspace, system=system, shared={})
        other._engines = {}
        vars(other).pop("automata", None)
        return other

    def engine(self, name: str) -> Engine:
        if name not in self._engines:
            if name == "smt":
                from foeil_smt.smt.engine import SmtEngine

                self._engines[name] = SmtEngine(self.workspace)
            else:
                self._engines[name] = self.automata
        return self._engines[name]

    @cached_property
    def automata(self) -> AutomataEngine:
        from foeil_smt.automata.engine import AutomataEngine

        return AutomataEngine(self.workspace)
