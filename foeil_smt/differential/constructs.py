"""What a case is made of: its nodes, and their names in `by_operator`."""

from __future__ import annotations

from collections.abc import Iterator

from foeil_smt.differential.cases import Case, parsed
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

BEYOND_THE_PAPER = frozenset([
    "transitions", "tie", "initially", "state", "prev", "Type[x]", "optional party", "broadcast",
    "?", "^..", "formula parameter", *tree.OPERATORS,
])  # fmt: skip
_NAMES = {
    tree.Port: "port", tree.State: "state", tree.Exact: "#", tree.Constant: "number",
    tree.Call: "definition", tree.Implication: "->",
}  # fmt: skip


def formula_arguments(call: tree.Call) -> tuple[Formula, ...]:
    return tuple(each for each in call.arguments if not isinstance(each, tree.Expression))


def nodes_of(case: Case) -> list[Formula]:
    """The nodes of the formulas, and of the definitions that they use, as they are written."""
    model, stack = parsed(case)
    unused = dict(model._specification.definitions)
    nodes = []
    while stack:
        nodes.append(node := stack.pop())
        stack += () if isinstance(node, tree.Exact) else tree.children(node)
        if isinstance(node, tree.Call):
            stack += formula_arguments(node)
            stack += [unused.pop(node.name).body] if node.name in unused else []
    return nodes


def constructs_of(case: Case) -> set[str]:
    model = parsed(case)[0]._specification
    declared = {"transitions": model.state_owners, "tie": model.ties, "initially": model.initially}
    names = {name for node in nodes_of(case) for name in _names(node)}
    return names | {name for name, used in declared.items() if used}


def _names(node: Formula) -> Iterator[str]:
    match node:
        case tree.Chain() | tree.Unary() | tree.Comparison():
            yield node.operator
        case tree.Quantifier():
            yield from [node.kind] + ["where"] * bool(node.guard)
        case tree.Keyword():
            yield node.word
        case tree.Operator():
            yield node.name
        case tree.Power():
            yield "^.." if node.most else "^"
        case _:
            yield _NAMES[type(node)]
    if isinstance(node, tree.Call) and formula_arguments(node):
        yield "formula parameter"
    for party in node.ports if isinstance(node, tree.Exact) else ():
        while not isinstance(party, tree.Port):
            yield "optional party" if tree.is_optional(party) else "broadcast"
            party = tree.children(party)[-1]
        yield from _ways_to_an_instance(party)
    yield from _ways_to_an_instance(node)


def _ways_to_an_instance(node: Formula) -> Iterator[str]:
    for reference in tree.references(node):
        while isinstance(reference, tree.Next | tree.Counterpart):
            if isinstance(reference, tree.Counterpart):
                yield "Type[x]"
            else:
                yield "next" if reference.step > 0 else "prev"
            reference = reference.of
