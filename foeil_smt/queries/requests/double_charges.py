"""Warns of a constraint that a weighted query would pay for a second time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from foeil_smt.logic.grounding import Environment, Grounder
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Kind, Term, subterms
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

    free, reported = tree.FreeVariables(), set()
    seen: set[tuple[int, ...]] = set()
    stack: list[tuple[Formula, Environment]] = [(formula, {}) for formula in formulas[::-1]]
    while stack:
        node, environment = stack.pop()
        key = (id(node), *[environment[name] for name in free.of(node)])
        if key in seen or not has_a_product(grounder.ground(node, environment)):
            continue
        seen.add(key)
        parts = list(_parts(node, environment, grounder))
        stack += parts[::-1]
        if id(node) in reported or not _multiplies(node):
            continue
        if found := _charged_twice([grounder.ground(*part) for part in parts], budget):
            reported.add(id(node))
            constraint, ports = parts[found[0]][0], found[1]
            names = " and ".join(str(system.name(port)) for port in ports[:3])
            in_brackets = tree.Unary("[]", constraint if isinstance(node, tree.Chain) else node)
            warn(
                warnings,
                f"this charges {names} a second time, as a conjunction combines its sides' weights",
                constraint.span,
                f"if it is only a constraint, write {quoted(in_brackets)}",
            )


def _multiplies(node: Formula) -> bool:
    if isinstance(node, tree.Chain):
        return node.operator == "&"
    return isinstance(node, tree.Quantifier) and node.kind == "forall"


def _parts(
    node: Formula, environment: Environment, grounder: Grounder
) -> Iterator[tuple[Formula, Environment]]:
    if isinstance(node, tree.Call):
        yield grounder.expand(node, environment)
    elif isinstance(node, tree.Quantifier):
        yield from ((node.body, dict(inner)) for inner in grounder.range_of(node, environment))
    elif isinstance(node, tree.Implication):
        yield node.conclusion, environment
    else:
        for child in tree.children(node):
            yield (child.body if tree.is_optional(child) else child), environment


def _charged_twice(factors: list[Term], budget: Budget) -> tuple[int, list[int]] | None:
    """A factor that charges for a step that another does too, and the ports of that step.

    The constraint is the one that leaves some steps open, or else the later.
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
    """Of the interactions that both allow."""
    left, right = ({*step.letter, *dict(step.options)} for step in (first, second))
    both = left & right
    return sorted(both) if both >= {*first.letter, *second.letter} else []
