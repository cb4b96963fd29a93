"""Test-case reduction: makes a failing case smaller, greedily, for as long as it still fails."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from foeil_smt.differential.cases import Case, grounded, parsed
from foeil_smt.differential.constructs import formula_arguments
from foeil_smt.differential.data.shrinking import (
    Values,
    first_value,
    substituted,
    unbound,
    with_simpler_data,
    with_values,
)
from foeil_smt.differential.generator import declaration_text, declarations_of, model_text
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import FoeilError
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.names import Global
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.tree import Formula
from foeil_smt.traces.reading import read_word

T = TypeVar("T")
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
    models = _simpler_models(case)
    if (bare := next(models)) != case:
        yield bare
    model, formulas = parsed(case)
    if len(formulas) > QUERIES[case.query].operands:
        yield replace(case, formulas=case.formulas[:-1])
    for index, formula in enumerate(formulas):
        for smaller in _simpler(formula, model._specification.definitions):
            texts = (*case.formulas[:index], print_formula(smaller), *case.formulas[index + 1 :])
            yield replace(case, formulas=texts)
    for name in ("max_length", "min_length", "top", "limit"):
        if case.options.get(name, 1) > 1:
            yield replace(case, options=case.options | {name: case.options[name] - 1})
    word = case.options.get("word", [])
    for shorter in _without_one(word) if len(word) > 1 else ():
        yield replace(case, options=case.options | {"word": shorter})
    yield from models


def _simpler_models(case: Case) -> Iterator[Case]:
    """The case with simpler models. The first only lacks what the case does not use."""
    model = parsed(case)[0]._specification
    given = case.options.get("instances", {})
    # An open range is no count, and cannot be written in the model.
    ranges = {name: count for name, count in given.items() if not isinstance(count, int)}
    options = {name: value for name, value in case.options.items() if name != "instances"}
    options |= {"instances": ranges} if ranges else {}
    constants = model.checked_constants(case.options.get("constants", {}))
    numbers = model.counts({name: given[name] for name in given if name not in ranges}, constants)
    ties = {name: leader for name, leader in model.ties.items() if name not in given}
    counts: dict[str, int | str] = {**numbers, **ties}
    declarations = _needed(declarations_of(model), case)

    def variant(
        declarations: list[Global] = declarations,
        counts: dict[str, int | str] = counts,
        initially: list[tree.State] = model.initially,
    ) -> Case:
        kept = {d.name: counts[d.name] for d in declarations if isinstance(d, tree.Component)}
        return replace(case, model=model_text(declarations, kept, initially), options=options)

    yield variant()
    yield from (variant(initially=fewer) for fewer in _without_one(model.initially))
    for index, declaration in enumerate(declarations):
        before, after = declarations[:index], declarations[index + 1 :]
        if isinstance(declaration, tree.Component):
            yield variant(before + after)
            name = declaration.name
            if counts[name] != 1:
                yield variant(counts=counts | {name: numbers[name] - (name not in ties)})
            yield from (variant([*before, own, *after]) for own in _simpler_components(declaration))


def _needed(declarations: list[Global], case: Case) -> list[Global]:
    """The components, and the other declarations that they or the case name."""
    names = {*re.findall(r"\w+", " ".join(case.formulas)), *case.options.get("constants", ())}
    needed = []
    for declaration in reversed(declarations):
        if isinstance(declaration, tree.Component) or declaration.name in names:
            names.update(re.findall(r"\w+", declaration_text(declaration)))
            needed.append(declaration)
    return needed[::-1]


def _simpler_components(component: tree.Component) -> Iterator[tree.Component]:
    for ports in _with_one_simpler(component.ports, _simpler_ports):
        yield replace(component, ports=ports)
    for variables in _with_one_simpler(component.variables, with_simpler_data):
        yield replace(component, variables=variables)


def _simpler_ports(port: tree.PortDeclaration) -> Iterator[tree.PortDeclaration]:
    yield from [replace(port, weight=None)] * (port.weight is not None)
    yield from [replace(port, parameters=())] * bool(port.parameters)
    fewer = [[], *_without_one(port.transitions)] if port.transitions else []
    yield from (replace(port, transitions=tuple(moves)) for moves in fewer)
    yield from with_simpler_data(port)


def _with_one_simpler(
    items: tuple[T, ...], simpler: Callable[[T], Iterator[T]]
) -> Iterator[tuple[T, ...]]:
    """The items with one of them left out, and then with one of them simplified."""
    yield from map(tuple, _without_one(items))
    for index, item in enumerate(items):
        yield from ((*items[:index], each, *items[index + 1 :]) for each in simpler(item))


def _without_one(items: Sequence[T]) -> list[list[T]]:
    return [[*items[:index], *items[index + 1 :]] for index in range(len(items))]


def _simpler(node: Formula, definitions: Definitions) -> Iterator[Formula]:
    """Simpler formulas, the boldest first. Some are ill-formed, and the caller drops those."""
    if not isinstance(node, tree.Keyword):
        yield from (tree.Keyword("any"), tree.Keyword("true"))
    match node:
        case tree.Call():
            yield _inlined(node, {}, definitions)
        case tree.Quantifier():
            firsts = {v.name: first_value(ex.domain_of(v)) for v in node.variables}
            yield _substituted(node.body, firsts, definitions)
            yield from [replace(node, guard=None)] if node.guard else []
        case tree.Port() | tree.State() if node.owner:
            if isinstance(node.owner, tree.Next):
                yield replace(node, owner=node.owner.of)
            if node.owner != (first := tree.Instance(node.type, 1)):
                yield replace(node, owner=first)
        case tree.Power():
            yield from [
                tree.Power(node.body, n) for n in (node.exponent, node.most) if node.most and n
            ]
            yield from [tree.Power(node.body, 2)] * (node.exponent > 2)
    yield from with_simpler_data(node)
    children = formula_arguments(node) if isinstance(node, tree.Call) else tree.children(node)
    yield from children
    if isinstance(node, tree.Chain | tree.Exact) and len(children) > 1 + isinstance(
        node, tree.Chain
    ):
        yield from (_with_children(node, tuple(fewer)) for fewer in _without_one(children))
    for index, child in enumerate(children):
        for smaller in _simpler(child, definitions):
            yield _with_children(node, (*children[:index], smaller, *children[index + 1 :]))


def _with_children(node: Formula, children: tuple[Formula, ...]) -> Formula:
    if not isinstance(node, tree.Call):
        return tree.with_children(node, children)
    formulas = iter(children)
    arguments = [a if isinstance(a, tree.Expression) else next(formulas) for a in node.arguments]
    return replace(node, arguments=tuple(arguments))


def _inlined(call: tree.Call, values: Values, definitions: Definitions) -> Formula:
    pairs = zip(call.definition.parameters, call.instances, strict=True)
    passed = {parameter.name: substituted(argument, values) for parameter, argument in pairs}
    return _substituted(call.definition.body, passed, definitions)


def _substituted(node: Formula, values: Values, definitions: Definitions) -> Formula:
    if isinstance(node, tree.Call):
        if node.definition is not definitions.get(node.name):
            # It takes formulas, or stands for one, and so has a definition of its own.
            return _inlined(node, values, definitions)
        arguments = tuple([substituted(argument, values) for argument in node.instances])
        return replace(node, arguments=arguments, instances=arguments)
    values = unbound(node, values)
    children = [_substituted(child, values, definitions) for child in tree.children(node)]
    return tree.with_children(with_values(node, values), tuple(children))
