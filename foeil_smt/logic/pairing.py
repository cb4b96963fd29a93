"""Quantifiers over pairs of instances, and broadcasts, read so that no pair need be visited."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from foeil_smt.logic.terms import FALSE, TRUE, Kind, Term, Terms
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

SIGNS = {"=": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
PARTIES_A_NODE = 8
"""So many parties of a plain broadcast take the time and memory of one node."""
_ALL_SIGNS = frozenset((-1, 0, 1))
_MOST_CLASHES = 16


class Part(NamedTuple):
    """A formula about one step and one variable at most, and whether it is to hold."""

    formula: Formula
    holds: bool
    variable: str | None


class Clash(NamedTuple):
    """That for some instances, whose indices compare by one of `signs`, all the parts are met."""

    variables: tuple[tree.Variable, ...] = ()
    parts: tuple[Part, ...] = ()
    comparisons: tuple[tuple[tree.Comparison, bool], ...] = ()

    def signs(self) -> frozenset[int]:
        """Of the first variable's index less the second's."""
        signs = _ALL_SIGNS
        for comparison, holds in self.comparisons:
            flipped = _name(comparison.left) != self.variables[0].name
            own = {-sign if flipped else sign for sign in SIGNS[comparison.operator]}
            signs = signs & own if holds else signs - own
        return signs


class _Unfit(Exception):
    pass


def clashes(node: tree.Quantifier, free: tree.FreeVariables) -> list[Clash] | None:
    """For a closed `forall ... never(S)` or `always(S)` about pairs: how a step can fail it."""
    body: Formula = node
    binders = []
    while isinstance(body, tree.Quantifier) and body.kind == "forall":
        binders.append(body)
        body = body.body
    if not isinstance(body, tree.Operator) or body.name not in ("never", "always"):
        return None
    fault = body.operands[0] if body.name == "never" else tree.Unary("not", body.operands[0])
    if any(map(tree.uses_data, binders)):
        return None
    if not binders or free.of(node) or not _is_about_one_step(fault):
        return None
    for binder in reversed(binders):
        fault = tree.Quantifier("exists", binder.variables, binder.guard, fault)
    try:
        found = _opened(fault, True, free)
    except _Unfit:
        return None
    return found if any(len(clash.variables) == 2 for clash in found) else None


def _is_about_one_step(root: Formula) -> bool:
    stack = [root, *[definition.body for definition in tree.definitions_used([root])]]
    while stack:
        match node := stack.pop():
            case tree.Exact():
                return False  # `--cover` lists those that are met, and a guard may exclude some.
            case tree.Quantifier() if tree.uses_data(node):
                return False
            case tree.Chain(operator="&" | "|") | tree.Unary(operator="!" | "not" | "[]"):
                pass
            case tree.Quantifier(kind="exists" | "forall") | tree.Implication():
                pass
            case tree.Chain() | tree.Unary() | tree.Quantifier() | tree.Power() | tree.Operator():
                return False
            case tree.Fairness():
                return False
        stack += tree.children(node)
    return True


def _has_pairs(node: Formula, free: tree.FreeVariables) -> bool:
    return len(free.of(node)) > 1 or any([_has_pairs(c, free) for c in tree.children(node)])


def _opened(node: Formula, holds: bool, free: tree.FreeVariables) -> list[Clash]:
    """A disjunctive normal form, as far as it takes to part the variables."""
    if not _has_pairs(node, free):
        return [Clash(parts=(Part(node, holds, next(iter(free.of(node)), None)),))]
    match node:
        case tree.Comparison(left=tree.Variable(), right=tree.Variable()):
            return [Clash(comparisons=((node, holds),))]
        case tree.Unary():
            return _opened(node.body, holds == (node.operator == "[]"), free)
        case tree.Chain():
            parts = [_opened(operand, holds, free) for operand in node.operands]
            every = holds == (node.operator == "&")
        case tree.Implication():
            parts = [_opened(node.premise, not holds, free), _opened(node.conclusion, holds, free)]
            every = not holds
        case tree.Quantifier() if holds == (node.kind == "exists"):
            parts = [[Clash(node.variables)], _opened(node.body, holds, free)]
            parts[1:1] = [_opened(node.guard, True, free)] if node.guard else []
            every = True
        case _:
            raise _Unfit
    found = [clash for part in parts for clash in part]
    if every:
        found = [Clash()]
        for part in parts:
            found = [_both(a, b) for a, b in product(found, part)][: _MOST_CLASHES + 1]
    if len(found) > _MOST_CLASHES:
        raise _Unfit
    return found


def _both(first: Clash, second: Clash) -> Clash:
    variables = first.variables + second.variables
    if len(variables) > 2 or len({variable.name for variable in variables}) < len(variables):
        raise _Unfit
    return Clash(variables, first.parts + second.parts, first.comparisons + second.comparisons)


def _name(reference: tree.Reference) -> str | None:
    return reference.name if isinstance(reference, tree.Variable) else None


def halves(node: tree.Quantifier, free: tree.FreeVariables) -> Clash | None:
    """For `exists x, y where x != y. F(x) * G(y)` and the like: F and G, as the parts."""
    body, guard, bound = node.body, node.guard, {v.name: v for v in node.variables}
    is_sequence = isinstance(body, tree.Chain) and body.operator == "*" and len(body.operands) == 2
    if not (node.kind == "exists" and len(bound) == 2 and is_sequence) or tree.uses_data(node):
        return None
    operands = tree.children(body)
    names = [name for operand in operands for name in free.of(operand) if name in bound]
    if sorted(names) != sorted(bound) or names[0] not in free.of(operands[0]):
        return None
    if names[1] not in free.of(operands[1]) or any(map(tree.is_optional, operands)):
        return None
    comparisons: tuple[tuple[tree.Comparison, bool], ...] = ()
    if isinstance(guard, tree.Comparison) and {_name(guard.left), _name(guard.right)} == {*bound}:
        comparisons = ((guard, True),)
    if (guard and not comparisons) or _may_be_at_fault(node):
        return None
    parts = tuple([Part(own, True, name) for own, name in zip(operands, names, strict=True)])
    return Clash(tuple([bound[name] for name in names]), parts, comparisons)


def some_pair(
    terms: Terms, kind: Kind, left: Sequence[Term], right: Sequence[Term], signs: frozenset[int]
) -> Term:
    """`left[i]` joined to `right[j]`, for some i - j of such a sign. Its size is linear."""

    def both(first: Term, second: Term) -> Term:
        return terms.combine(kind, (first, second), boolean=True)

    if signs == _ALL_SIGNS:
        return both(terms.either(*left), terms.either(*right))

    def halved(low: int, high: int) -> tuple[Term, Term, Term]:
        """Within a range: some of `left`, some of `right`, and some pair."""
        if high - low == 1:
            return left[low], right[low], both(left[low], right[low]) if 0 in signs else FALSE
        a, b = halved(low, (low + high) // 2), halved((low + high) // 2, high)
        across = [both(a[0], b[1])] * (-1 in signs) + [both(b[0], a[1])] * (1 in signs)
        return terms.either(a[0], b[0]), terms.either(a[1], b[1]), terms.either(a[2], b[2], *across)

    return halved(0, len(left))[2]


def broadcast_range(
    party: Formula,
) -> Callable[[Callable[[tree.Reference], int]], list[slice]] | None:
    """For `forall y: T where y < x. q(y)` and the like: from a way to index x, the parts of T."""
    if not (isinstance(party, tree.Quantifier) and len(party.variables) == 1):
        return None
    if tree.uses_data(party):
        return None
    name, port, guard = party.variables[0].name, party.body, party.guard
    if not (isinstance(port, tree.Port) and port.owner and _name(port.owner) == name):
        return None
    if guard is None:
        return lambda _: [slice(None)]
    if not isinstance(guard, tree.Comparison):
        return None
    flip = 1 if _name(guard.left) == name else -1
    own, other = (guard.left, guard.right)[::flip]
    if _name(own) != name or _name(tree.innermost(other)) == name:
        return None

    def parts(index: Callable[[tree.Reference], int]) -> list[slice]:
        at = index(other)
        by_sign = {-1: slice(at - 1), 0: slice(at - 1, at), 1: slice(at, None)}
        return [by_sign[sign * flip] for sign in SIGNS[guard.operator]]

    return parts


def is_plain_broadcast(node: tree.Exact) -> bool:
    wide = [party for party in node.ports if not isinstance(party, tree.Port)]
    if any(tree.port_of(party).family for party in node.ports):
        return False
    return len(wide) == 1 and broadcast_range(wide[0]) is not None


def _may_be_at_fault(root: Formula) -> bool:
    """Whether grounding it outside its range, which a shortcut may do, could give an error."""
    stack = [root, *[definition.body for definition in tree.definitions_used([root])]]
    while stack:
        node = stack.pop()
        parts = ex.walk(*tree.references(node), *tree.expressions(node), constants=False)
        if any(map(ex.may_be_undefined, parts)):
            return True
        stack += tree.children(node)
    return False


def narrowed(node: tree.Quantifier, free: tree.FreeVariables) -> Formula | None:
    """A Boolean `forall`, with each part of its body under no more variables than it needs.

    Grounding is cached on the free variables, so such a part is then grounded less often.
    """
    bound = {variable.name for variable in node.variables}
    if node.kind != "forall" or not free.of(node):
        return None
    if tree.uses_data(node) or _may_be_at_fault(node):
        return None
    body, guarded = node.body, free.of(node.guard) if node.guard else {}
    if isinstance(body, tree.Chain) and body.operator == "&":
        if any(bound.isdisjoint(free.of(operand)) for operand in body.operands):
            return replace(body, operands=tuple([replace(node, body=own) for own in body.operands]))
    elif bound.isdisjoint(free.of(body)) and free.of(body):
        return tree.Chain("|", (body, replace(node, body=tree.Keyword("false"))), span=node.span)
    inner = tuple([variable for variable in node.variables if variable.name not in guarded])
    outer = tuple([variable for variable in node.variables if variable.name in guarded])
    if not (inner and outer):
        return None
    return replace(node, variables=outer, body=replace(node, variables=inner, guard=None))


def none_occurs(terms: Terms, conjuncts: Sequence[Term]) -> Term | None:
    """`not (a ||| true) & not (b ||| true)` as `not ((a | b) ||| true)`, for single steps."""
    tests = []
    for conjunct in conjuncts:
        shuffle = conjunct.operands[0] if conjunct.kind is Kind.NOT else conjunct
        if (
            shuffle is conjunct
            or shuffle.kind is not Kind.SHUFFLE
            or shuffle.operands[1:] != (TRUE,)
        ):
            return None
        tests.append(shuffle.operands[0])
    if len(tests) < 2 or any(test.most > 1 for test in tests):
        return None
    return terms.negation(terms.combine(Kind.SHUFFLE, [terms.either(*tests), TRUE], boolean=True))
