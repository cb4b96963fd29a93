"""A `#(...)` that is joined to a test which its own ports make false: the kind `dead-step`."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from foeil_smt.logic.exprs import Expr
from foeil_smt.logic.terms import TRUE, Kind, Term, subterms
from foeil_smt.queries.explanations.connectors import Connectors, Site, Use
from foeil_smt.queries.explanations.single_step import SingleStep
from foeil_smt.queries.parts import Part, located
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.findings import Vacuity, vacuity
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_expression, print_formula


def dead_steps(question: Question, system: Part) -> dict[Site, Vacuity]:
    """Find the connectors that are dead at every instance. This reads the form, and runs nothing.

    A test may rightly pick one of several alternatives, if the others are used elsewhere.
    """
    if not system.term.stateful:
        return {}
    judge = _Judge(question)
    live_sites: set[Site] = set()
    live_tests: set[tuple[int, ...]] = set()
    suspects: dict[Site, dict[tuple[int, ...], Use]] = {}

    def is_settled(site: Site) -> bool:
        return site in live_sites and live_tests.issuperset(suspects.get(site, ()))

    for use in Connectors(system).uses(is_settled):
        tests = tuple([id(test.formula) for test in use.tests])
        if judge.can_pass(use, use.tests, by_its_effects=True):
            live_sites.add(use.site)
            live_tests.add(tests)
        elif judge.can_pass(use, use.tests, by_its_effects=False):
            suspects.setdefault(use.site, {}).setdefault(tests, use)
    return {
        site: _dead_step(judge, use)
        for site, uses in suspects.items()
        for tests, use in uses.items()
        if site not in live_sites or tests not in live_tests
    }


class _Judge:
    """Decides whether a connector's step can pass some tests, from any values before it."""

    def __init__(self, question: Question) -> None:
        from foeil_smt.automata.satisfiability import Satisfiability

        self._question, self._states = question, question.system.states
        self._solver = Satisfiability(self._states.exprs, question.budget)

    def can_pass(self, use: Use, tests: Collection[Part], *, by_its_effects: bool) -> bool:
        """After the step a variable may have any value, unless the effects of a party fix it."""
        states, budget = self._states, self._question.budget
        test = self._question.workspace.terms.both(TRUE, *[part.term for part in tests])
        for alternative in use.alternatives():
            effects = [states.effect(port) for port in alternative.letter]
            fixed: dict[int, Expr] = {}
            for port, effect in zip(alternative.letter, effects, strict=True):
                if by_its_effects and test.stateful:
                    fixed |= {v: states.read(v) for v in states.variables_of(port)}
                    fixed |= dict(effect.updates)

            def read(leaf: Term, fixed: dict[int, Expr] = fixed) -> Expr:
                return leaf.condition if leaf.kind is Kind.BEFORE else self._after(leaf, fixed)

            step = SingleStep(states, budget, read, alternative.letter, alternative.optional)
            conditions = [step.condition(alternative.term), step.condition(test)]
            guards = [effect.guard for effect in effects]
            if self._solver.solve(states.exprs.all_of([*conditions, *guards])) is not None:
                return True
        return False

    def _after(self, test: Term, fixed: dict[int, Expr]) -> Expr:
        """A test of the values after a step, in terms of those before it and of free ones."""
        exprs, variables = self._states.exprs, self._states.variables
        after = {
            v: fixed.get(v) or exprs.variable(~v, variables[v].values)
            for v in test.condition.variables
        }
        return exprs.substitute(test.condition, after)


def _dead_step(judge: _Judge, use: Use) -> Vacuity:
    alone = [test for test in use.tests if not judge.can_pass(use, [test], by_its_effects=True)]
    tests = alone[:1] or [test for test in use.tests if test.term.stateful]
    text = " & ".join(print_formula(test.formula) for test in tests)
    connector = use.connector.formula
    assert isinstance(connector, tree.Exact)
    conditions = [f"({print_expression(connector.when)})"] if connector.when else []
    for test in tests:
        if any(leaf.letter for leaf in subterms([test.term])):
            conditions.append("...")  # A `when` cannot speak of ports.
        elif isinstance(test.formula, tree.Condition):
            conditions.append(print_expression(test.formula.expression))
        else:
            conditions.append(print_formula(test.formula))
    guarded = f"{print_formula(replace(connector, when=None))[:-1]} when {' & '.join(conditions)})"
    return vacuity(
        "dead-step",
        f"{located(connector)} is never taken here: its own ports make '{text}' false, as a test "
        f"reads the state after the step. To test the state before it, write '{guarded}'",
        connector,
    )
