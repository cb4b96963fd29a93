"""Warns of a constraint that a weighted query would pay for a second time."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Kind, Term, subterms
from foeil_smt.queries.parts import Part
from foeil_smt.support.budget import Budget
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula
from foeil_smt.syntax.warnings import quoted, warn

_MOST_PAIRS_COMPARED = 10_000


def warn_of_double_charges(
    formulas: Sequence[Formula],
    grounder: Grounder,
    system: System,
    budget: Budget,
    warnings: list[str],
) -> None:
    products: dict[Term, bool] = {}

    def has_a_product(term: Term) -> bool:
        if term not in products:
            inner = [has_a_product(operand) for operand in term.operands if operand.weighted]
            products[term] = (term.kind is Kind.AND and len(inner) > 1) or any(inner)
        return products[term]

    seen, reported = set(), set()
    stack = [Part.whole(formula, grounder) for formula in formulas[::-1]]
    while stack:
        part = stack.pop()
        if part.key in seen or not has_a_product(part.term):
            continue
        seen.add(part.key)
        node, operands = part.formula, list(part.operands())
        stack += operands[-1:] if part.operator == "->" else operands[::-1]
        if id(node) in reported or part.operator not in ("&", "forall"):
            continue
        if found := _charged_twice([operand.term for operand in operands], budget):
            reported.add(id(node))
            constraint, ports = operands[found[0]].formula, found[1]
            names = " and ".join(str(system.name(port)) for port in ports[:3])
            in_brackets = tree.Unary("[]", constraint if isinstance(node, tree.Chain) else node)
            warn(
                warnings,
                f"this charges {names} a second time, as a conjunction combines its sides' weights",
                constraint.span,
                f"if it is only a constraint, write {quoted(in_brackets)}",
            )


def _charged_twice(factors: list[Term], budget: Budget) -> tuple[int, list[int]] | None:
    """Find a factor that charges for a step that another does too: its index, and the ports.

    The factor to blame is the one that leaves some steps open, or else the later.
    """
    earlier: dict[Term, None] = {}
    for index in sorted(range(len(factors)), key=lambda i: not factors[i].named):
        parts = budget.each(subterms([factors[index]]))
        own = [t for t in parts if t.weighted and (t.letter or t.options)]
        for step in own:
            if step in earlier:
                return index, _ports_in_common(step, step)
        if len(own) * len(earlier) <= _MOST_PAIRS_COMPARED:
            pairs = ((a, b) for a in own for b in earlier if a.options or b.options)
            if ports := next(filter(None, (_ports_in_common(*pair) for pair in pairs)), None):
                return index, ports
        earlier |= dict.fromkeys(own)
    return None


def _ports_in_common(first: Term, second: Term) -> list[int]:
    """The ports of the interactions that two `#(...)` both allow."""
    left, right = ({*step.letter, *dict(step.options)} for step in (first, second))
    both = left & right
    return sorted(both) if both >= {*first.letter, *second.letter} else []
