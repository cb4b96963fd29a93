"""Properties that pass for a reason that their form shows: `start` and `assumed`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from foeil_smt.logic.terms import ANY, FALSE, TRUE, Kind, Term, flattened
from foeil_smt.queries.explanations.single_step import SingleStep, value_texts, variables_read
from foeil_smt.queries.parts import PLAIN_LOGIC, Part, located, name_of, operands_of, operator_of
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.findings import Vacuity, vacuity
from foeil_smt.queries.vacuity.premises import only_compares
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula


def broken_at_the_start(question: Question, claim: Part) -> Iterator[Vacuity]:
    """An invariant that the initial states break. It passes, as tests see only later states."""
    states, budget = question.system.states, question.budget
    start = SingleStep.between(states.initial, (), states.initial, states, budget)
    has_an_invariant = _invariant_finder()

    def is_suspect(part: Part) -> bool:
        return has_an_invariant(part.formula) and not start.satisfies(part.term)

    def broken(whole: Part) -> Iterator[Part]:
        for conjunct in map(Part.opened, whole.conjuncts(only=is_suspect)):
            if conjunct.operator == "->":
                yield from broken(list(conjunct.operands())[-1])
            elif conjunct.term.stateful:
                yield conjunct

    if invariant := next(broken(claim), None):
        values = value_texts(states, states.initial, variables_read(invariant.term, budget))
        yield vacuity(
            "start",
            f"the initial states break {located(invariant.formula)}"
            f"{invariant.bindings_text('for')}: {', '.join(values)}. "
            "A test reads the states after a step, so no step shows them",
        )


def _invariant_finder() -> Callable[[Formula], bool]:
    """Tells whether some conjunct of a formula is a `never` or an `always` of states alone."""
    invariants: dict[int, bool] = {}
    state_formulas: dict[int, bool] = {}

    def of_states(node: Formula) -> bool:
        if id(node) not in state_formulas:
            if isinstance(node, tree.Call) or operator_of(node) in PLAIN_LOGIC:
                state_formulas[id(node)] = all([of_states(each) for each in operands_of(node)])
            else:
                is_a_constant = node in (tree.Keyword("true"), tree.Keyword("false"))
                is_a_test = isinstance(node, tree.State | tree.Comparison | tree.Condition)
                state_formulas[id(node)] = is_a_test or is_a_constant
        return state_formulas[id(node)]

    def has_an_invariant(node: Formula) -> bool:
        if id(node) not in invariants:
            operator, operands = operator_of(node), operands_of(node)
            if operator in ("never", "always"):
                found = of_states(operands[0])
            elif operator == "->":
                found = only_compares(operands[0]) and has_an_invariant(operands[1])
            else:
                joins = isinstance(node, tree.Call) or operator in ("[]", "&", "forall")
                found = joins and any([has_an_invariant(each) for each in operands])
            invariants[id(node)] = found
        return invariants[id(node)]

    return has_an_invariant


def assumed(system: Part, claim: Part) -> Iterator[Vacuity]:
    """A claim that is among the system's conjuncts.

    Two sentences that are written differently and ground alike are a real check of one another.
    """
    given, claimed = _conjuncts(system.term), _conjuncts(claim.term)
    if not claimed or not claimed <= given or FALSE in claimed:
        return
    written = [each.opened().formula for each in system.conjuncts(by_instance=False)]
    if claimed < given or claim.opened().formula in [system.opened().formula, *written]:
        yield vacuity(
            "assumed",
            f"{name_of(claim.formula)} is itself a conjunct of {name_of(system.formula)}, "
            "so it is assumed and not checked; ask about the system without it",
        )


def _conjuncts(term: Term) -> set[Term]:
    return set(flattened(term, distinct=True) if term.kind is Kind.AND else [term]) - {ANY, TRUE}
