"""Random systems, formulas and queries over the logic of the paper. `behaviour` adds the rest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import prod
from random import Random
from typing import Any, NamedTuple

from foeil_smt.differential.dice import Dice
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.names import Global
from foeil_smt.syntax.printer import (
    print_component,
    print_constant,
    print_definition,
    print_formula,
    print_type,
)
from foeil_smt.syntax.resolver import Specification
from foeil_smt.syntax.tree import Formula

Scope = tuple[tree.Variable, ...]
Shapes = Sequence[tuple[int, int]]
"""The ports and instances of each type."""

_HUGE = 10**29 + 7
_UNIT = (0, Fraction(1, 3), Fraction(1, 2), Fraction(9, 10), Fraction(_HUGE - 1, _HUGE), 1)
_COSTS = (0, 1, 2, 3, 5, Fraction(1, 2), Fraction(7, 3), _HUGE)
WEIGHTS: dict[str, Sequence[Number]] = {
    "boolean": (0, 1, 2, -1),
    "natural": (0, 1, 2, 2, 3, 5, _HUGE),
    "rational": (0, 1, -1, -1, 2, Fraction(1, 2), Fraction(-2, 3), _HUGE),
    "min-plus": _COSTS,
    "max-plus": _COSTS,
    "viterbi": _UNIT,
    "fuzzy": _UNIT,
}
# The evaluator can try every short word of the small ones.
SMALL_SYSTEMS: tuple[Shapes, ...] = (
    [(2, 1)], [(3, 1)], [(1, 2)], [(1, 2)], [(1, 1), (1, 1)], [(2, 1), (1, 1)], [(1, 3)], [(2, 2)],
)  # fmt: skip
LARGER_SYSTEMS: tuple[Shapes, ...] = (
    [(2, 3)],
    [(2, 1), (2, 2)],
    [(1, 2), (2, 2)],
    [(3, 1), (1, 3)],
)
_QUANTIFIERS = ("exists", "forall", "exists*", "forall*", "exists|||", "forall|||")
_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
# Each with whether it has a semiring, and the choices for each of its own options.
_GOALS: dict[str, Sequence[Any]] = {"goal": ("min", "max")}
_Queries = tuple[tuple[str, bool, dict[str, Sequence[Any]]], ...]
_QUERIES: _Queries = (
    *[("sat", False, {})] * 2,
    ("valid", False, {}),
    *[("implies", False, {})] * 2,
    ("equiv", False, {}),
    ("equiv", True, {}),
    *[("optimize", True, _GOALS)] * 2,
    ("optimize", True, {**_GOALS, "top": (2, 3, 4)}),
    ("words", False, {"limit": range(1, 9)}),
    ("words", False, {"cover": (True,)}),
    ("count", False, {}),
    ("total", True, {}),
)
_QUERIES_OF_RUNS: _Queries = (*[("deadlockfree", False, {})] * 3, ("states", False, {}))


class Generated(NamedTuple):
    """A random model's text, and a maker of formulas over it."""

    model: str
    maker: FormulaMaker
    letters: int
    """The size of the alphabet."""


class FormulaMaker(Dice):
    """Makes random formulas over given components, in the logic of the paper."""

    def __init__(
        self,
        random: Random,
        components: Sequence[tree.Component],
        counts: dict[str, int],
        weights: Sequence[Number],
    ) -> None:
        super().__init__(random)
        self._ports = {c.name: [port.name for port in c.ports] for c in components if c.ports}
        self._counts = counts
        self._weights = weights
        self.definitions: list[tree.Definition] = []

    def define(self, name: str, parameters: Scope) -> None:
        body = self.formula(3, parameters)
        self.definitions.append(tree.Definition(name, parameters, body, False))

    def formula(self, size: int, scope: Scope = (), *, named: bool = False) -> Formula:
        """A formula of about `size` leaves. With `named` most steps are `#(...)`."""
        if size <= 1:
            return self._exact(scope) if named and self.chance(90) else self._atom(scope)
        shape = self.pick(("*", "*", "*", "|||", "|||", "|", "|", "&", "+", "+", "quantifier",
                           "quantifier", "not", "rare"))  # fmt: skip
        if shape == "rare":
            shape = self.pick(("[]", "^", "->", "weight", "contains"))
        if named and shape in ("not", "&", "->"):
            parts = self.formula(size // 2, scope, named=True), self._constraint(size // 2, scope)
            return tree.Chain("&", parts)
        if shape in ("*", "|||", "|", "&"):
            sizes = [1 + self.random.randrange(size - 1)]
            sizes += [size - sizes[0]] + [1] * self.chance(15)
            return tree.Chain(shape, tuple(self.formula(n, scope, named=named) for n in sizes))
        if shape == "quantifier":
            variables, guard = self._binding(scope)
            body = self.formula(size - 2, scope + variables, named=named)
            return tree.Quantifier(self.pick(_QUANTIFIERS), variables, guard, body)
        body = self.formula(size - 1, scope, named=named and shape != "contains")
        match shape:
            case "^":
                return tree.Power(body, self.pick((2, 2, 1, 3)))
            case "->":
                return tree.Implication(self.formula(size // 3, scope), body)
            case "weight":
                return tree.Chain("&", (tree.Constant(self.pick(self._weights)), body))
            case "contains":
                return tree.Chain("|||", (body, tree.Keyword("true")))
        return tree.Unary(shape, body)

    def unfolded(self, node: tree.Operator) -> Formula:
        """Another way to say the same, where the maker knows one."""
        return node

    def _constraint(self, size: int, scope: Scope) -> Formula:
        return tree.Unary(
            self.pick(("not", "not", "[]")), self.formula(size, scope, named=self.chance(30))
        )

    def _atom(self, scope: Scope) -> Formula:
        kind = self.random.randrange(20)
        if kind < 6:
            return self._exact(scope)
        if kind < 14:
            return self._interaction(self.pick((0, 0, 0, 1, 2)), scope)
        if kind < 16:
            return tree.Keyword(self.pick(("true", "true", "true", "any", "false")))
        if kind == 16:
            return tree.Constant(self.pick(self._weights))
        if kind == 17 and scope:
            return self._comparison(scope)
        if not self.definitions:
            return self._exact(scope)
        return self._call(self.pick(self.definitions), scope)

    def _call(self, definition: tree.Definition, scope: Scope) -> Formula:
        return tree.Call(
            definition.name, tuple(self._reference(p.type, scope) for p in definition.parameters)
        )

    def _interaction(self, depth: int, scope: Scope) -> Formula:
        if depth == 0:
            return self._port(scope) if not self.chance(12) else self._exact(scope)
        shape = self.pick(("!", "!", "&", "|", "->", "exists", "forall"))
        if shape in ("exists", "forall"):
            variables, guard = self._binding(scope)
            return tree.Quantifier(
                shape, variables, guard, self._interaction(depth - 1, scope + variables)
            )
        first = self._interaction(depth - 1, scope)
        if shape == "!":
            return tree.Unary("!", first)
        second = self._interaction(depth - 1, scope)
        return (
            tree.Implication(first, second) if shape == "->" else tree.Chain(shape, (first, second))
        )

    def _exact(self, scope: Scope) -> Formula:
        return tree.Exact(tuple(self._port(scope) for _ in range(1 + self.chance(20))))

    def _port(self, scope: Scope) -> tree.Port:
        types = [variable.type for variable in scope if variable.type in self._ports]
        type_name = self.pick(types if types and self.chance(70) else list(self._ports))
        return tree.Port(
            type_name, self.pick(self._ports[type_name]), self._reference(type_name, scope)
        )

    def _reference(self, type_name: str, scope: Scope) -> tree.Reference:
        variables = [variable for variable in scope if variable.type == type_name]
        reference: tree.Reference
        if variables and not self.chance(15):
            reference = self.pick(variables)
        else:
            reference = tree.Instance(type_name, 1 + self.random.randrange(self._counts[type_name]))
        return tree.Next(reference, type_name) if self.chance(10) else reference

    def _binding(self, scope: Scope) -> tuple[Scope, Formula | None]:
        types = [name for name in self._ports for _ in range(min(self._counts[name], 3))]
        count = 1 + (not scope and self.chance(15))
        variables = tuple(
            tree.Variable(f"x{len(scope) + i}", self.pick(types)) for i in range(count)
        )
        guarded = count > 1 or self.chance(25)
        return variables, self._guard(scope + variables) if guarded else None

    def _guard(self, scope: Scope) -> Formula:
        if not self.chance(25):
            return self._comparison(scope)
        shape = self.pick(("not", "&", "|"))
        if shape == "not":
            return tree.Unary("not", self._comparison(scope))
        return tree.Chain(shape, (self._comparison(scope), self._comparison(scope)))

    def _comparison(self, scope: Scope) -> Formula:
        other = self._reference(scope[-1].type, scope[:-1])
        return tree.Comparison(self.pick(_COMPARISONS), scope[-1], other)


def random_components(
    random: Random, semiring: str, shapes: Shapes
) -> tuple[list[tree.Component], dict[str, int]]:
    weights: list[Number | None] = [None, *WEIGHTS[semiring], *WEIGHTS[semiring][1:]]
    components, counts = [], {}
    for name, port_names, (ports, instances) in zip("AB", ("pqr", "sp"), shapes, strict=False):
        declared = [tree.PortDeclaration(p, Dice(random).pick(weights)) for p in port_names[:ports]]
        components.append(tree.Component(name, tuple(declared)))
        counts[name] = instances
    return components, counts


def random_model(random: Random, semiring: str) -> Generated:
    shapes = Dice(random).pick(LARGER_SYSTEMS if random.randrange(5) == 4 else SMALL_SYSTEMS)
    components, counts = random_components(random, semiring, shapes)
    maker = FormulaMaker(random, components, counts, WEIGHTS[semiring])
    if maker.chance(25):
        maker.define("part", (tree.Variable("x0", "A"),))
    text = model_text([*components, *maker.definitions], counts, ())
    return Generated(text, maker, letters_of(shapes))


def letters_of(shapes: Shapes) -> int:
    return prod((ports + 1) ** instances for ports, instances in shapes) - 1


def model_text(
    declarations: Iterable[Global], counts: Mapping[str, int | str], initially: Iterable[tree.State]
) -> str:
    """The text of a model. A count is a number, or the text of a tie or an expression."""
    lines = [*map(declaration_text, declarations)]
    lines += [f"instances {name} = {count}" for name, count in counts.items() if count != 1]
    lines += [f"initially {print_formula(test)}" for test in initially]
    return "\n".join(lines) + "\n"


def declaration_text(declaration: Global) -> str:
    match declaration:
        case tree.Component():
            return print_component(declaration)
        case tree.Definition():
            return print_definition(declaration)
        case ex.ConstantDeclaration():
            return print_constant(declaration)
    return print_type(declaration)


def declarations_of(model: Specification) -> list[Global]:
    """All that the model declares or imports, each before its uses."""
    return [declaration for name in model.order if (declaration := model.declared(name))]


def random_query(dice: Dice, *, of_runs: bool = False) -> tuple[str, dict[str, Any]]:
    """A query and its options. With `of_runs` it may be one about partial runs."""
    query, weighted, own = dice.pick(_QUERIES + _QUERIES_OF_RUNS * of_runs)
    options = {"semiring": dice.pick(list(BUILT_IN))} if weighted else {}
    return query, options | {name: dice.pick(choices) for name, choices in own.items()}


def related(formula: Formula, maker: FormulaMaker, *, independent: bool = False) -> Formula:
    """A formula that differs little or not at all, since an unrelated one differs at once."""
    if independent and maker.chance(50):
        return tree.Unary("not", maker.formula(maker.pick((3, 4, 5))))
    for _ in range(maker.pick((1, 1, 2))):
        formula = mutated(formula, maker, ())
    return formula


def mutated(node: Formula, maker: FormulaMaker, scope: Scope) -> Formula:
    """The formula with one change, at a random place that need not be an interaction formula."""
    if tree.is_optional(node):
        return replace(node, body=mutated(node.body, maker, scope))
    if maker.chance(65):
        match node:
            case tree.Chain():
                operands = list(node.operands)
                index = maker.pick(range(len(operands)))
                operands[index] = mutated(operands[index], maker, scope)
                return replace(node, operands=tuple(operands))
            case tree.Operator():
                last = mutated(node.operands[-1], maker, scope)
                return replace(node, operands=(*node.operands[:-1], last))
            case tree.Quantifier():
                return replace(node, body=mutated(node.body, maker, scope + node.variables))
            case tree.Power() | tree.Unary(operator="not" | "+" | "[]"):
                return replace(node, body=mutated(node.body, maker, scope))
    changes: list[Formula] = [
        tree.Unary("+", node),
        tree.Unary("not", tree.Unary("not", node)),
        tree.Chain("|", (node, node)),
        tree.Chain(maker.pick(("|", "&")), (node, maker.formula(3, scope))),
    ]
    match node:
        case tree.Chain():
            changes.append(replace(node, operands=node.operands[::-1]))
            optional = any(map(tree.is_optional, node.operands))
            changes.append(replace(node, operator=maker.pick(("*", "|||", "|")[: 3 - optional])))
            first, *others = node.operands
            if isinstance(first, tree.Chain) and first.operator == "|":
                spread = tuple(
                    replace(node, operands=(choice, *others)) for choice in first.operands
                )
                changes += [tree.Chain("|", spread)] * 4
        case tree.Quantifier():
            changes += [replace(node, kind=maker.pick(_QUANTIFIERS))] * 2
        case tree.Operator() if node.name in tree.TEMPORAL:
            changes += [maker.unfolded(node)] * 4
        case tree.Unary(operator="+"):
            changes += [tree.Chain("|", (node.body, tree.Chain("*", (node, node.body))))] * 4
    return maker.pick(changes)
