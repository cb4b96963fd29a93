"""A monitor for a violation's claims: an automaton whose letters say which tests a step passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product

from foeil_smt.automata.engine import AutomataEngine
from foeil_smt.automata.expressions import ZERO, Expression
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Terms
from foeil_smt.parametric.configurations import Configuration, Values
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.linear import Constraint, all_of, negated
from foeil_smt.parametric.runs import RealRun
from foeil_smt.parametric.shapes import Claim, is_a_test, is_one_step, is_plain_logic, nodes
from foeil_smt.parametric.violations import Violation
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_PATTERNS = ("*", "|", "|||", "+", "?")


class ClaimMonitor:
    """A claim that it cannot follow is left out, which only lets more words be violations.

    `check` raises Unproved for a test that the abstraction cannot decide. A bad step needs no
    monitor, so this one then accepts every word.
    """

    def __init__(
        self, family: Family, violation: Violation, check: Callable[[Formula], None] | None = None
    ) -> None:
        self.tests: list[Formula] = []
        self.left_out: list[Unproved] = []
        self._check = check or (lambda test: None)
        parts: list[Formula] = [tree.Keyword("true")]
        for formula, holds in () if violation.bad_step else violation.claims:
            known = len(self.tests)
            try:
                parts.append(
                    Claim(self._abstract(formula, at_a_position=False), holds).as_formula()
                )
            except Unproved as reason:
                self.left_out.append(reason)
                del self.tests[known:]
        # An instance for each test, and one that takes part in every step.
        port = tree.PortDeclaration("passes", None)
        counts = {"Test": len(self.tests) + 1}
        system = System({"Test": tree.Component("Test", (port,))}, counts, {})
        terms = Terms(family.budget, DEFAULT_GROUND_SIZE)
        self._engine = AutomataEngine(Workspace(system, terms, family.budget))
        term = Grounder(system, terms, BOOLEAN).ground(tree.Chain("&", tuple(parts)), {})
        self.start = self._engine.conditions.translate(term)

    def _abstract(self, node: Formula, *, at_a_position: bool) -> Formula:
        if isinstance(node, tree.Keyword):
            return node
        if is_one_step(node) or (at_a_position and is_a_test(node)):
            self._check(node)
            self.tests += [] if node in self.tests else [node]
            return tree.Port("Test", "passes", tree.Instance("Test", self.tests.index(node) + 1))
        if isinstance(node, tree.Quantifier | tree.Comparison | tree.Condition):
            raise Unproved.by(node, "speaks of instances across several steps")
        if isinstance(node, tree.Operator) and node.name == "prefix":
            # Here any tests can come out in any way together, which a real step may not.
            for part in nodes(node.operands):
                symbol = part.operator if isinstance(part, tree.Chain | tree.Unary) else ""
                is_plain = isinstance(part, tree.State | tree.Power | tree.Port)
                if not (symbol in _PATTERNS or is_plain) or tree.uses_data(part):
                    raise Unproved.by(part, "stands in 'prefix', and is no pattern of ports")
        temporal = isinstance(node, tree.Operator) and node.name in tree.TEMPORAL
        inner = temporal or (at_a_position and is_plain_logic(node))
        children = [self._abstract(child, at_a_position=inner) for child in tree.children(node)]
        return tree.with_children(node, tuple(children))

    def after(
        self, state: Expression, step: Configuration, marks: Values
    ) -> Iterator[tuple[Expression, Constraint]]:
        """Each state that the step may lead to while a violation is still possible, and when."""
        truths = [step.holds(Claim(test), marks) for test in self.tests]
        sides = [[(v, own) for v, own in ((True, t), (False, negated(t))) if own] for t in truths]
        for chosen in step.locals.family.budget.each(product(*sides)):
            if target := self._target(state, [passes for passes, _ in chosen]):
                yield target, all_of([when for _, when in chosen])

    def along(self, run: RealRun) -> list[Expression]:
        """Its states at the start of a real run and after each step, while a violation is possible.

        The tests are read on the real instances, and not as an abstraction would read them.
        """
        outcomes = [run.steps_that_pass(test) for test in self.tests]
        states = [self.start]
        for step in range(len(run.word)):
            if not (target := self._target(states[-1], [own[step] for own in outcomes])):
                break
            states.append(target)
        return states

    def _target(self, state: Expression, passed: Sequence[bool]) -> Expression | None:
        letter = (*[index for index, passes in enumerate(passed) if passes], len(passed))
        target = self._engine.boolean.step(state, letter)
        return None if target.kind == ZERO else target
