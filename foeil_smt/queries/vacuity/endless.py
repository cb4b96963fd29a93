"""A pass of `ensures` that says nothing: the property cannot fail, or a premise never holds."""

from __future__ import annotations

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.liveness import Liveness
from foeil_smt.logic.ltl import TOP, Connective, Ltl
from foeil_smt.logic.terms import ANY, TRUE
from foeil_smt.queries.endless.forms import LtlGrounder, liveness_of
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.premises import only_compares
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula


def can_be_violated(question: Question) -> bool:
    """Whether the tableau of some violation accepts a run, whatever its tests may give."""
    from foeil_smt.automata.liveness.tableau import Tableau

    violations = question.derived(liveness_of).violations
    return any(Tableau(violation, question.budget).accepts_something() for violation in violations)


def idle_premises_of_runs(question: Question, claim: Part) -> list[Formula]:
    """Those that hold at none of their instances, in any run, where they are read."""
    grounder = LtlGrounder()
    cases: dict[int, tuple[Formula, dict[Ltl, None]]] = {}
    seen = set()

    def visit(part: Part, is_nested: bool) -> None:
        question.budget.tick()
        node = part.formula
        if (part.key, is_nested) in seen or isinstance(node, tree.Exact):
            return
        seen.add((part.key, is_nested))
        if isinstance(node, tree.Implication) and not only_compares(node.premise):
            holds = grounder.of(part.at(node.premise), holds=True)
            own = cases.setdefault(id(node), (node.premise, {}))[1]
            own[grounder.make.until(TOP, holds) if is_nested else holds] = None
        for operand in part.operands():
            visit(operand, is_nested or part.operator in tree.TEMPORAL)

    visit(claim, False)
    return [premise for premise, own in cases.values() if not _occurs(question, list(own))]


def _occurs(question: Question, cases: list[Ltl]) -> bool:
    """A step that passes a test needs only a partial run, which is easier to find than a loop."""
    engine = question.engine("smt" if question.request.engine == "smt" else "automata")
    make, (system,) = question.workspace.terms, question.terms
    goal = cases[0].operands[-1] if cases[0].connective is Connective.UNTIL else TOP
    if goal.connective in (Connective.HOLDS, Connective.FAILS):
        step = make.both(
            ANY, goal.test if goal.connective is Connective.HOLDS else make.negation(goal.test)
        )
        ending = make.either(step, make.sequence([TRUE, step]))
        if engine.shortest(make.both(make.prefix(system), ending), Lengths()):
            return True
    return engine.lasso(system, Liveness(cases, []), Lengths()) is not None
