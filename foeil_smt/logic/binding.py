"""For the evaluator: what the variables of a formula stand for, at given instance counts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from foeil_smt.logic.obstacles import in_state
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, System
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import COMPARISONS, Environment, Undefined
from foeil_smt.syntax.tree import Formula

Bindings = tuple[tuple[str, Number], ...]
Operand = tuple[Formula, Bindings]
Trail = tuple[tuple[Vector, Letter, Vector], ...]
"""A word or a part of one, in which each interaction has the vectors before and after it."""

_SYMBOLS = {"exists": "|", "forall": "&"}


class Parties(NamedTuple):
    required: frozenset[int]
    optional: frozenset[int]
    families: tuple[tuple[tree.Port, Bindings, bool], ...]
    """The parties that have parameters, each with whether it is optional."""


class Junction(NamedTuple):
    """A chain or quantifier: `|`, `&`, `*` or `|||`, and which operands may be left out."""

    symbol: str
    operands: list[Operand]
    optional: list[bool]


class Binder:
    def __init__(self, system: System, budget: Budget) -> None:
        self.system = system
        self.budget = budget
        self._interpreter = system.interpreter.on(budget)
        # The memos are keyed on the identity of nodes, so they keep them alive.
        self._junctions: dict[tuple[int, Bindings], tuple[Formula, Junction]] = {}
        self._parties: dict[tuple[int, Bindings], tuple[Formula, Parties]] = {}

    def junction(self, node: tree.Chain | tree.Quantifier, bindings: Bindings) -> Junction:
        key = id(node), bindings
        if key not in self._junctions:
            if isinstance(node, tree.Chain):
                operands = [(f.body if tree.is_optional(f) else f, bindings) for f in node.operands]
                found = Junction(node.operator, operands, [*map(tree.is_optional, node.operands)])
            else:
                operands = [(node.body, inner) for inner in self._range(node, bindings)]
                symbol = _SYMBOLS.get(node.kind) or node.kind[len("exists") :]
                found = Junction(symbol, operands, [node.kind.startswith("exists")] * len(operands))
            self._junctions[key] = node, found
        return self._junctions[key][1]

    def _range(self, node: tree.Quantifier, bindings: Bindings) -> list[Bindings]:
        found = []
        for choice in self._interpreter.assignments(node.variables, dict(bindings)):
            inner = tuple(choice.items())
            if node.guard is None or self.passes(node.guard, inner):
                found.append(inner)
        return found

    def passes(self, guard: Formula, bindings: Bindings) -> bool:
        if isinstance(guard, tree.Comparison):
            left, right = self._index(guard.left, bindings), self._index(guard.right, bindings)
            return COMPARISONS[guard.operator](left, right)
        if isinstance(guard, tree.Condition):
            return bool(self._interpreter.fixed(guard.expression, dict(bindings)))
        if isinstance(guard, tree.Chain):
            for operand in guard.operands:
                if self.passes(operand, bindings) == (guard.operator == "|"):
                    return guard.operator == "|"
            return guard.operator == "&"
        return not self.passes(tree.children(guard)[0], bindings)

    def parties(self, node: tree.Exact, bindings: Bindings) -> Parties:
        key = id(node), bindings
        if key not in self._parties:
            required, optional, families = set(), set(), []
            stack = [(party, bindings) for party in node.ports]
            while stack:
                party, inner = stack.pop()
                if isinstance(party, tree.Quantifier):
                    stack += [(party.body, each) for each in self._range(party, inner)]
                elif (port := tree.port_of(party)).family:
                    families.append((port, inner, tree.is_optional(party)))
                elif isinstance(party, tree.Port):
                    required.add(self.port(party, inner))
                else:
                    optional.add(self.port(port, inner))
            found = Parties(frozenset(required), frozenset(optional), tuple(families))
            self._parties[key] = node, found
        return self._parties[key][1]

    def expand(self, call: tree.Call, bindings: Bindings) -> Operand:
        pairs = zip(call.definition.parameters, call.instances, strict=True)
        values = [(p.name, self._argument(argument, bindings)) for p, argument in pairs]
        return call.definition.body, tuple(values)

    def _argument(self, argument: ex.Expression, bindings: Bindings) -> Number:
        if isinstance(argument, ex.Reference) and not isinstance(argument, ex.Variable):
            return self._index(argument, bindings)
        return self._interpreter.number(argument, dict(bindings))

    def value(self, expression: ex.Expression, bindings: Bindings, vector: Vector) -> Number | None:
        """None where it divides by zero or looks outside a table."""
        interpreter = in_state(self._interpreter, self.system, vector)
        try:
            value: Number = interpreter.value(expression, dict(bindings))
        except Undefined:
            if not ex.reads_state(expression):
                raise
            return None
        return value

    def ports(self, node: tree.Port, bindings: Bindings, before: Vector) -> range:
        """Those that a port stands for, given the vector before the step."""
        family = self.system.family(node.type, self._index(node.owner, bindings), node.name)
        if not node.values:
            return family
        position, types = 0, self.system.parameters[node.type, node.name]
        for expression, values in zip(node.values, types, strict=True):
            value = self.value(expression, bindings, before)
            if value is None or not values.has(value):
                return range(0)
            position = position * values.size + values.numbers.index(int(value))
        return family[position : position + 1]

    def ports_of(self, node: tree.Acts, bindings: Bindings) -> range:
        return self.system.layouts[node.type].ports_of(self._index(node.owner, bindings))

    def variables_read(self, expression: ex.Expression, bindings: Bindings) -> list[int]:
        """All that the expression may read, in any state."""
        interpreter, found = self._interpreter, []
        stack, seen = [(expression, dict(bindings))], set()
        while stack:
            self.budget.tick()
            node, bound = stack.pop()
            # What cannot be worked out here is never reached: the grounder has made sure of that.
            with suppress(ModelError):
                if isinstance(node, ex.Read):
                    name, instance = (
                        "" if node.is_state else node.name,
                        interpreter.index(node.owner, bound),
                    )
                    found.append(self.system.states.variable(node.type, instance, name))
                elif isinstance(node, ex.Aggregate):
                    stack += [(node.body, dict(each)) for each in interpreter.range_of(node, bound)]
                else:
                    stack += [(part, bound) for part in ex.parts(node)]
                if isinstance(node, ex.Application) and node.function.reads_state:
                    inner = self._fixed_arguments(node, bound)
                    if (key := (node.function, *inner.items())) not in seen:
                        seen.add(key)
                        stack.append((node.function.body, inner))
        return list(dict.fromkeys(found))

    def _fixed_arguments(self, node: ex.Application, bound: Environment) -> Environment:
        free, fixed = tree.FreeVariables(), {}
        for parameter, argument in zip(node.function.parameters, node.arguments, strict=True):
            if not ex.reads_state(argument) and free.variables(argument).keys() <= bound.keys():
                fixed[parameter.name] = self._interpreter.number(argument, bound)
        return fixed

    def port(self, node: tree.Port, bindings: Bindings) -> int:
        return self.system.port(node.type, self._index(node.owner, bindings), node.name)

    def fact(self, node: tree.State, bindings: Bindings) -> int:
        return self.system.states.fact(node.type, self._index(node.owner, bindings), node.name)

    def _index(self, reference: tree.Reference | None, bindings: Bindings) -> int:
        if reference is None:
            return 1
        if isinstance(reference, tree.Variable):
            return int(dict(bindings)[reference.name])
        if isinstance(reference, tree.Indexed):
            return self._interpreter.index(reference, dict(bindings))
        if isinstance(reference, tree.Instance):
            return reference.index
        index, count = self._index(reference.of, bindings), self.system.counts[reference.type]
        if isinstance(reference, tree.Counterpart):
            return index
        if reference.step == 1:
            return 1 if index == count else index + 1
        return count if index == 1 else index - 1

    def cuts(self, symbol: str, word: Trail) -> Iterator[tuple[Trail, Trail]]:
        """The ways to cut (`*`) or deal (`|||`) the positions of a word into two nonempty parts."""
        positions = range(len(word))
        for size in positions[1:]:
            self.budget.tick(1 + len(word) // 16)
            if symbol == "*":
                yield word[:size], word[size:]
                continue
            for chosen in combinations(positions, size):
                self.budget.tick(1 + len(word) // 4)
                rest = tuple(word[i] for i in positions if i not in chosen)
                yield tuple(word[i] for i in chosen), rest
