"""What the shape of a formula, with its definitions opened, says of its words at every count."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula


class Claim(NamedTuple):
    """That a formula holds, or else that it fails."""

    formula: Formula
    holds: bool = True

    def as_formula(self) -> Formula:
        return self.formula if self.holds else tree.Unary("not", self.formula)


def nodes(roots: Sequence[Formula]) -> Iterator[Formula]:
    stack = list(roots)[::-1]
    while stack:
        yield (node := stack.pop())
        stack += tree.children(node)[::-1]


def references(node: Formula) -> list[tree.Reference]:
    """The instances that the node itself names, in its expressions too."""
    inner = ex.walk(*tree.expressions(node), constants=False)
    return [*tree.references(node), *[part for part in inner if isinstance(part, tree.Reference)]]


def is_plain_logic(node: Formula) -> bool:
    """Whether a temporal operator reads it part by part."""
    match node:
        case tree.Chain(operator=name) | tree.Unary(operator=name) | tree.Quantifier(kind=name):
            return name in ("&", "|", "not", "[]", "!", "exists", "forall")
    return isinstance(node, tree.Implication)


def is_a_test(node: Formula) -> bool:
    """Whether, at a position or beside a single step, that step alone decides it."""
    if isinstance(node, tree.Exact) or not tree.children(node):
        return True
    return is_plain_logic(node) and all([is_a_test(child) for child in tree.children(node)])


def is_one_step(node: Formula) -> bool:
    """Whether it is a test whose words have one step at every count."""
    parts = [] if isinstance(node, tree.Exact) else [is_one_step(c) for c in tree.children(node)]
    match node:
        case tree.Port() | tree.State() | tree.Exact() | tree.Acts():
            return True
        case tree.Condition():
            return node.reads_state
        case tree.Keyword():
            return node.word != "true"
        case tree.Unary(operator="!") | tree.Implication(of_interactions=True):
            return is_a_test(node)
        case tree.Chain(operator="&"):
            return any(parts) and is_a_test(node)
        case tree.Chain(operator="|") | tree.Unary(operator="[]"):
            return all(parts)
        case tree.Quantifier(kind="exists"):
            return parts[-1]
    return False


def names_its_steps(node: Formula) -> bool:
    """Whether each step of each of its words is one of its `#(...)`, so it can be a system."""
    parts = (
        [] if isinstance(node, tree.Exact) else [names_its_steps(c) for c in tree.children(node)]
    )
    match node:
        case tree.Chain():
            return any(parts) if node.operator == "&" else all(parts)
        case tree.Quantifier():
            return node.kind != "forall" and parts[-1]
        case tree.Unary(operator="+" | "?" | "[]") | tree.Power() | tree.Operator(name="prefix"):
            return parts[0]
    return isinstance(node, tree.Exact) or node == tree.Keyword("false")


def connective(claim: Claim) -> tuple[bool, list[Claim]] | None:
    """Whether all of its parts are needed or any, if it is `&`, `|`, `not` or `->` of words."""
    node, holds = claim
    match node:
        case tree.Unary(operator="not" | "[]"):
            return True, [Claim(node.body, holds == (node.operator == "[]"))]
        case tree.Chain(operator="&" | "|"):
            return holds == (node.operator == "&"), [Claim(part, holds) for part in node.operands]
        case tree.Implication(of_interactions=False):
            return not holds, [Claim(node.premise, not holds), Claim(node.conclusion, holds)]
    return None


def is_existential(claim: Claim) -> bool:
    node = claim.formula
    return isinstance(node, tree.Quantifier) and node.kind == (
        "exists" if claim.holds else "forall"
    )


def connective_on_a_step(claim: Claim) -> tuple[bool, list[Claim]] | None:
    """As `connective`, but of a single step, where `!` is `not` and every `->` is plain."""
    node, holds = claim
    if isinstance(node, tree.Unary) and node.operator == "!":
        return True, [Claim(node.body, not holds)]
    if isinstance(node, tree.Implication):
        return not holds, [Claim(node.premise, not holds), Claim(node.conclusion, holds)]
    return connective(claim)


def prenex(claim: Claim) -> tuple[list[tree.Variable], list[Claim]]:
    """The variables that a test says exist, and the conjuncts that these must then meet."""
    variables: list[tree.Variable] = []
    conjuncts, stack = [], [claim]
    while stack:
        node, holds = claim = stack.pop()
        if isinstance(node, tree.Quantifier) and is_existential(claim):
            variables += node.variables
            stack.append(Claim(node.body, holds))
            stack += [Claim(node.guard)] if node.guard else []
        elif (joined := connective_on_a_step(claim)) and joined[0]:
            stack += reversed(joined[1])
        else:
            conjuncts.append(claim)
    return variables, conjuncts
