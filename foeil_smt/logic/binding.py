"""For the evaluator: what the variables of a formula stand for, at given instance counts."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, System
from foeil_smt.support.budget import Budget
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Bindings = tuple[tuple[str, int], ...]
Operand = tuple[Formula, Bindings]
Step = tuple[Letter, Vector]
"""An interaction, and the states after it."""
Steps = tuple[Step, ...]

_COMPARE = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_SYMBOLS = {"exists": "|", "forall": "&"}


class Parties(NamedTuple):
    required: frozenset[int]
    optional: frozenset[int]


class Junction(NamedTuple):
    """A chain or quantifier: `|`, `&`, `*` or `|||`, and which operands may be left out."""

    symbol: str
    operands: list[Operand]
    optional: list[bool]


class Binder:
    def __init__(self, system: System, budget: Budget) -> None:
        self.system = system
        self.budget = budget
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
        names = [variable.name for variable in node.variables]
        found = []
        for indices in product(*[range(1, self.system.counts[v.type] + 1) for v in node.variables]):
            self.budget.tick()
            inner = tuple((dict(bindings) | dict(zip(names, indices, strict=True))).items())
            if node.guard is None or self.passes(node.guard, inner):
                found.append(inner)
        return found

    def passes(self, guard: Formula, bindings: Bindings) -> bool:
        if isinstance(guard, tree.Comparison):
            left, right = self._index(guard.left, bindings), self._index(guard.right, bindings)
            return bool(_COMPARE[guard.operator](left, right))
        if isinstance(guard, tree.Chain):
            for operand in guard.operands:
                if self.passes(operand, bindings) == (guard.operator == "|"):
                    return guard.operator == "|"
            return guard.operator == "&"
        return not self.passes(tree.children(guard)[0], bindings)

    def parties(self, node: tree.Exact, bindings: Bindings) -> Parties:
        key = id(node), bindings
        if key not in self._parties:
            required, optional = set(), set()
            stack = [(party, bindings) for party in node.ports]
            while stack:
                party, inner = stack.pop()
                if isinstance(party, tree.Quantifier):
                    stack += [(party.body, each) for each in self._range(party, inner)]
                elif isinstance(party, tree.Port):
                    required.add(self.port(party, inner))
                else:
                    optional.add(self.port(tree.port_of(party), inner))
            self._parties[key] = node, Parties(frozenset(required), frozenset(optional))
        return self._parties[key][1]

    def expand(self, call: tree.Call, bindings: Bindings) -> Operand:
        pairs = zip(call.definition.parameters, call.instances, strict=True)
        return call.definition.body, tuple([(p.name, self._index(a, bindings)) for p, a in pairs])

    def port(self, node: tree.Port, bindings: Bindings) -> int:
        return self.system.port(node.type, self._index(node.owner, bindings), node.name)

    def fact(self, node: tree.State, bindings: Bindings) -> int:
        return self.system.states.fact(node.type, self._index(node.owner, bindings), node.name)

    def _index(self, reference: tree.Reference | None, bindings: Bindings) -> int:
        if reference is None:
            return 1
        if isinstance(reference, tree.Variable):
            return dict(bindings)[reference.name]
        if isinstance(reference, tree.Instance):
            return reference.index
        index, count = self._index(reference.of, bindings), self.system.counts[reference.type]
        if isinstance(reference, tree.Counterpart):
            return index
        if reference.step == 1:
            return 1 if index == count else index + 1
        return count if index == 1 else index - 1

    def cuts(self, symbol: str, word: Steps) -> Iterator[tuple[Steps, Steps]]:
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
