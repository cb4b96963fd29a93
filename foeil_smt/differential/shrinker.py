"""Makes a failing case smaller, one step at a time, for as long as it still fails."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from foeil_smt.budget import Budget
from foeil_smt.differential.cases import Case, grounded, parsed
from foeil_smt.errors import FoeilError
from foeil_smt.limits import deep_recursion
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_component, print_definition, print_formula
from foeil_smt.syntax.tree import Formula
from foeil_smt.traces.reading import read_word

Definitions = dict[str, tree.Definition]

_SECONDS_TO_SHRINK = 60


def shrink(case: Case, still_fails: Callable[[Case], bool]) -> Case:
    deadline = time.monotonic() + _SECONDS_TO_SHRINK
    tried = set()
    with deep_recursion():
        while True:
            for candidate in _simpler_cases(case):
                if time.monotonic() > deadline:
                    return case
                if repr(candidate) not in tried:
                    tried.add(repr(candidate))
                    if _is_valid(candidate) and still_fails(candidate):
                        case = candidate
                        break
            else:
                return case


def nodes_of(case: Case) -> list[Formula]:
    """The nodes of the formulas, and of the definitions that they use."""
    model, stack = parsed(case)
    unused = dict(model._specification.definitions)
    nodes = []
    while stack:
        nodes.append(node := stack.pop())
        stack += () if isinstance(node, tree.Exact) else tree.children(node)
        if isinstance(node, tree.Call) and node.name in unused:
            stack.append(unused.pop(node.name).body)
    return nodes


def _is_valid(case: Case) -> bool:
    try:
        system = grounded(case, Budget()).system
        if "word" in case.options:
            steps = list(read_word(case.options["word"], system, []))
            return len(steps) <= int(case.options["max_length"])
    except FoeilError:
        return False
    return True


def _simpler_cases(case: Case) -> Iterator[Case]:
    model, formulas = parsed(case)
    specification = model._specification
    counts = model.instances | case.options.get("instances", {})
    options = {name: value for name, value in case.options.items() if name != "instances"}
    used = {node.name for node in nodes_of(case) if isinstance(node, tree.Call)}
    components = list(specification.components.values())

    def with_system(components: list[tree.Component], counts: dict[str, int]) -> Case:
        lines = [*map(print_component, components)]
        lines += [
            f"instances {c.name} = {counts[c.name]}" for c in components if counts[c.name] > 1
        ]
        lines += [print_definition(d) for d in specification.definitions.values() if d.name in used]
        return replace(case, model="\n".join(lines) + "\n", options=options)

    if (bare := with_system(components, counts)) != case:
        yield bare
    for index, formula in enumerate(formulas):
        for smaller in _simpler(formula, specification.definitions):
            texts = (*case.formulas[:index], print_formula(smaller), *case.formulas[index + 1 :])
            yield replace(case, formulas=texts)
    for name in ("max_length", "min_length", "top", "limit"):
        if case.options.get(name, 1) > 1:
            yield replace(case, options=case.options | {name: case.options[name] - 1})
    word = case.options.get("word", [])
    for index in range(len(word)) if len(word) > 1 else ():
        yield replace(case, options=case.options | {"word": word[:index] + word[index + 1 :]})
    for index, component in enumerate(components):
        before, after = components[:index], components[index + 1 :]
        yield with_system(before + after, counts)
        if counts[component.name] > 1:
            yield with_system(components, counts | {component.name: counts[component.name] - 1})
        for port in component.ports:
            others = tuple(p for p in component.ports if p is not port)
            plain = tuple(replace(p, weight=None) if p is port else p for p in component.ports)
            for ports in (others, plain) if port.weight is not None else (others,):
                yield with_system([*before, replace(component, ports=ports), *after], counts)


def _simpler(node: Formula, definitions: Definitions) -> Iterator[Formula]:
    """The boldest changes first. Some are ill-formed, and the caller drops those."""
    if not isinstance(node, tree.Keyword):
        yield from (tree.Keyword("any"), tree.Keyword("true"))
    match node:
        case tree.Call():
            definition = definitions[node.name]
            names = [parameter.name for parameter in definition.parameters]
            yield _substituted(definition.body, dict(zip(names, node.instances, strict=True)))
        case tree.Quantifier():
            firsts: dict[str, tree.Reference] = {
                v.name: tree.Instance(v.type, 1) for v in node.variables
            }
            yield _substituted(node.body, firsts)
            yield from [replace(node, guard=None)] if node.guard else []
        case tree.Port(owner=tree.Next() | tree.Instance() as owner) if owner != tree.Instance(
            node.type, 1
        ):
            yield replace(node, owner=tree.Instance(node.type, 1))
        case tree.Power() if node.exponent > 2:
            yield replace(node, exponent=2)
    children = tree.children(node)
    yield from children
    if len(children) > (1 if isinstance(node, tree.Exact) else 2):
        for index in range(len(children)):
            yield _with_children(node, children[:index] + children[index + 1 :])
    for index, child in enumerate(children):
        for smaller in _simpler(child, definitions):
            yield _with_children(node, (*children[:index], smaller, *children[index + 1 :]))


def _with_children(node: Formula, children: tuple[Formula, ...]) -> Formula:
    match node:
        case tree.Chain():
            return replace(node, operands=children)
        case tree.Exact():
            ports = tuple(child for child in children if isinstance(child, tree.Port))
            return replace(node, ports=ports)
        case tree.Implication():
            return tree.Implication(children[0], children[1])
        case tree.Quantifier():
            return replace(node, guard=children[0] if node.guard else None, body=children[-1])
        case tree.Unary() | tree.Power():
            return replace(node, body=children[0])
    return node


def _substituted(node: Formula, values: dict[str, tree.Reference]) -> Formula:
    def instead(reference: tree.Reference) -> tree.Reference:
        if isinstance(reference, tree.Next):
            return replace(reference, of=instead(reference.of))
        return (
            values.get(reference.name, reference)
            if isinstance(reference, tree.Variable)
            else reference
        )

    match node:
        case tree.Call():
            return replace(node, arguments=tuple(map(instead, node.instances)))
        case tree.Port() if node.owner:
            return replace(node, owner=instead(node.owner))
        case tree.Comparison():
            return replace(node, left=instead(node.left), right=instead(node.right))
        case tree.Quantifier():
            bound = {variable.name for variable in node.variables}
            values = {name: value for name, value in values.items() if name not in bound}
    return _with_children(
        node, tuple([_substituted(child, values) for child in tree.children(node)])
    )
