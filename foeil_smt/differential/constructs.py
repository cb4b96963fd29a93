"""What a case is made of: its nodes, and their names in `by_operator`."""

from __future__ import annotations

from collections.abc import Iterator

from foeil_smt.differential.cases import Case, parsed
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification
from foeil_smt.syntax.tree import Formula

BEYOND_THE_PAPER = frozenset([
    "transitions", "tie", "initially", "state", "prev", "Type[x]", "optional party", "broadcast",
    "?", "^..", "formula parameter", *tree.OPERATORS,
])  # fmt: skip
_NAMES = {
    tree.Port: "port", tree.State: "state", tree.Exact: "#", tree.Constant: "number",
    tree.Call: "definition", tree.Implication: "->", tree.Condition: "{}",
    tree.Acts: "acts", tree.Fairness: "fairness",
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
    return names | {name for name, used in declared.items() if used} | _data_constructs(case)


def has_data(case: Case) -> bool:
    """Whether the model or a formula has anything that a reader of models without data lacks."""
    model, formulas = parsed(case)
    definitions = model._specification.definitions.values()
    stack = [*formulas, *[definition.body for definition in definitions]]
    while stack:
        if tree.uses_data(node := stack.pop()):
            return True
        stack += formula_arguments(node) if isinstance(node, tree.Call) else tree.children(node)
    over_values = any(p.domain for definition in definitions for p in definition.parameters)
    return over_values or bool(_declared_data(model._specification))


def _declared_data(model: Specification) -> set[str]:
    ports = [port for component in model.components.values() for port in component.ports]
    declared = {
        "const": model.constants,
        "type": model.types,
        "import": model.imports,
        "var": model.variable_owners,
        "computed count": model.count_expressions,
        "family of ports": any(port.parameters for port in ports),
        "computed weight": any(port.weight_expression for port in ports),
        "when of a port": any(port.when for port in ports),
        "do": any(port.assignments for port in ports),
    }
    return {name for name, used in declared.items() if used}


def _data_constructs(case: Case) -> set[str]:
    """The operators of expressions are in braces, to tell them from those of formulas."""
    model = parsed(case)[0]._specification
    names = _declared_data(model)
    roots: list[ex.Expression] = []
    for node in nodes_of(case):
        roots += tree.expressions(node)
        if isinstance(node, tree.Exact):
            roots += [value for party in node.ports for value in tree.port_of(party).values]
            names |= {"when"} if node.when else set()
        elif isinstance(node, tree.Quantifier) and tree.uses_data(node):
            names.add("quantifier over values")
    for component in model.components.values():
        for port in component.ports:
            roots += [*filter(None, [port.when]), *[each.value for each in port.assignments]]
    for part in ex.walk(*roots):
        match part:
            case ex.Operation(operator=name) | ex.Aggregate(kind=name):
                names.add(f"{{{name}}}")
            case ex.Lookup():
                names.add("{table}")
    return names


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
