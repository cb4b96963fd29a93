"""A fault's claims as an automaton, whose letters say which of their tests a step passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

from foeil_smt.automata.engine import AutomataEngine
from foeil_smt.automata.expressions import ZERO, Expression
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Terms
from foeil_smt.parametric.faults import Fault
from foeil_smt.parametric.reading import (
    Claim,
    Family,
    Unproved,
    is_a_test,
    is_one_step,
    is_plain_logic,
    nodes,
)
from foeil_smt.parametric.scene import Scene, Truth, Values, all_of, negated
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_PATTERNS = ("*", "|", "|||", "+", "?")


def fatal_step(fault: Fault) -> Claim | None:
    """If all that the fault takes is one step that passes some test."""
    if len(fault.claims) == 1 and isinstance(node := fault.claims[0].formula, tree.Operator):
        once = {"never": False, "always": False, "eventually": True}.get(node.name)
        if once == fault.claims[0].holds and is_a_test(node.operands[0]):
            return Claim(node.operands[0], node.name != "always")
    return None


def unmarked(fault: Fault, step: Claim) -> Claim:
    """The same step, for some marks."""
    body = step.formula if step.holds else tree.Unary("not", step.formula)
    body = tree.Chain("&", (*fault.guards, body)) if fault.guards else body
    return Claim(tree.Quantifier("exists", fault.marks, None, body) if fault.marks else body)


class Watcher:
    """A claim that it cannot follow is left out, which only lets more words be faults.

    `check` raises Unproved for a test that the method cannot decide.
    """

    def __init__(self, family: Family, fault: Fault, check: Callable[[Formula], None]) -> None:
        self.tests: list[Formula] = []
        self.left_out: list[Unproved] = []
        self._check = check
        parts: list[Formula] = [tree.Keyword("true")]
        for formula, holds in _instances(family, fault):
            known = len(self.tests)
            try:
                part = self._abstract(formula, at_a_position=False)
                parts.append(part if holds else tree.Unary("not", part))
            except Unproved as reason:
                self.left_out.append(reason)
                del self.tests[known:]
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
        if isinstance(node, tree.Quantifier | tree.Comparison):
            raise Unproved.by(node, "speaks of instances across several steps")
        if isinstance(node, tree.Operator) and node.name == "prefix":
            # Here any tests can come out in any way together, which a real step may not.
            for part in nodes(node.operands):
                symbol = part.operator if isinstance(part, tree.Chain | tree.Unary) else ""
                if not (
                    symbol in _PATTERNS or isinstance(part, tree.Port | tree.State | tree.Power)
                ):
                    raise Unproved.by(part, "stands in 'prefix', and is no pattern of ports")
        temporal = isinstance(node, tree.Operator) and node.name in tree.TEMPORAL
        inner = temporal or (at_a_position and is_plain_logic(node))
        children = [self._abstract(child, at_a_position=inner) for child in tree.children(node)]
        return tree.with_children(node, tuple(children))

    def after(
        self, state: Expression, scene: Scene, marks: Values
    ) -> Iterator[tuple[Expression, Truth]]:
        """Each state that the step may lead to while a fault is still possible, and when."""
        truths = [scene.holds(Claim(test), marks) for test in self.tests]
        sides = [[(v, own) for v, own in ((True, t), (False, negated(t))) if own] for t in truths]
        for chosen in scene.locals.family.budget.each(product(*sides)):
            letter = (*[index for index, (passes, _) in enumerate(chosen) if passes], len(chosen))
            if (target := self._engine.boolean.step(state, letter)).kind != ZERO:
                yield target, all_of([when for _, when in chosen])


def _instances(family: Family, fault: Fault) -> Iterator[Claim]:
    """Of a claim about all instances, only what it says of the marks."""
    for claim in fault.claims:
        node, found = claim.formula, []
        if isinstance(node, tree.Quantifier) and claim.holds and node.kind == "forall":
            for mark in fault.marks if not node.guard and len(node.variables) == 1 else ():
                if mark.type == node.variables[0].type:
                    found.append(Claim(family.expanded(node.body, {node.variables[0].name: mark})))
        yield from found or [claim]
