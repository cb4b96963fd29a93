"""The value of one word, by the definitions applied to the syntax tree.

This is the reference that the engines are held to. It shares no code with them or with the
grounder, and prefers being evident to being fast: a shuffle tries every set of positions.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from itertools import chain, combinations, product
from typing import Any

from foeil_smt.budget import Budget
from foeil_smt.logic.semirings import BOOLEAN, Semiring, add_all, element, multiply_all
from foeil_smt.logic.system import System, Word
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Bindings = tuple[tuple[str, int], ...]
Operand = tuple[Formula, Bindings]

_COMPARE = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_OPERATOR_OF = {"exists": "|", "forall": "&"}


class Evaluator:
    def __init__(
        self,
        definitions: Mapping[str, tree.Definition],
        system: System,
        semiring: Semiring[Any],
        budget: Budget,
    ) -> None:
        self._definitions = definitions
        self._system = system
        self._semiring = semiring
        self._budget = budget
        self._boolean = (
            self if semiring is BOOLEAN else Evaluator(definitions, system, BOOLEAN, budget)
        )
        self._values: dict[tuple[Any, ...], Any] = {}
        # The memo is keyed on the identity of nodes, so they must stay alive.
        self._operands: dict[tuple[int, Bindings], tuple[Formula, list[Operand]]] = {}
        self._nodes: dict[int, Formula] = {}

    def holds(self, formula: Formula, word: Word, bindings: Bindings = ()) -> bool:
        return bool(self._boolean.value(formula, word, bindings))

    def value(self, formula: Formula, word: Word, bindings: Bindings = ()) -> Any:
        self._budget.tick(1 + len(word) // 8)
        key = (id(formula), bindings, word)
        if key not in self._values:
            self._nodes[id(formula)] = formula
            self._values[key] = self._value(formula, word, bindings)
        return self._values[key]

    def _value(self, node: Formula, word: Word, bindings: Bindings) -> Any:
        semiring = self._semiring
        one_step = len(word) == 1
        match node:
            case tree.Port():
                return self._truth(one_step and self._port(node, bindings) in word[0])
            case tree.Exact():
                weights = {self._port(p, bindings): (p.type, p.name) for p in node.ports}
                if not one_step or set(weights) != set(word[0]):
                    return semiring.zero
                declared = self._system.weights
                return multiply_all(
                    semiring, [element(semiring, declared[key]) for key in weights.values()]
                )
            case tree.Keyword():
                return self._truth({"any": one_step, "true": True, "false": False}[node.word])
            case tree.Constant():
                return semiring.from_number(node.value)
            case tree.Comparison():
                left, right = self._index(node.left, bindings), self._index(node.right, bindings)
                return self._truth(_COMPARE[node.operator](left, right))
            case tree.Call():
                body, arguments = self.expand(node, bindings)
                return self.value(body, word, arguments)
            case tree.Unary(operator="[]"):
                return self._truth(self.holds(node.body, word, bindings))
            case tree.Unary(operator="not"):
                return self._truth(not self.holds(node.body, word, bindings))
            case tree.Unary(operator="!"):
                return self._truth(one_step and not self.holds(node.body, word, bindings))
            case tree.Unary():
                total = self.value(node.body, word, bindings)
                for head, rest in self._splits("*", word):
                    first = self.value(node.body, head, bindings)
                    if first != semiring.zero:
                        again = self.value(node, rest, bindings)
                        total = semiring.plus(total, semiring.times(first, again))
                return total
            case tree.Implication():
                if node.of_interactions and not one_step:
                    return semiring.zero
                if self.holds(node.premise, word, bindings):
                    return self.value(node.conclusion, word, bindings)
                return semiring.one
            case tree.Power():
                if node.exponent > len(word):
                    return semiring.zero
                return self._in_parts("*", [(node.body, bindings)] * node.exponent, word, False)
            case tree.Chain():
                return self._combine(node.operator, self.operands(node, bindings), word, False)
            case tree.Quantifier():
                symbol = _OPERATOR_OF.get(node.kind) or node.kind[len("exists") :]
                may_skip = node.kind.startswith("exists")
                return self._combine(symbol, self.operands(node, bindings), word, may_skip)

    def _combine(self, symbol: str, operands: list[Operand], word: Word, may_skip: bool) -> Any:
        if symbol in ("*", "|||"):
            return self._in_parts(symbol, operands, word, may_skip)
        values = [self.value(formula, word, bindings) for formula, bindings in operands]
        return (add_all if symbol == "|" else multiply_all)(self._semiring, values)

    def _in_parts(self, symbol: str, operands: list[Operand], word: Word, may_skip: bool) -> Any:
        """Sum over the ways to give each operand, or each of some of them, a nonempty part."""
        semiring = self._semiring
        left_over = {word: semiring.one}
        for number, (formula, bindings) in enumerate(operands, 1):
            after = dict(left_over) if may_skip else {}
            for remaining, so_far in left_over.items():
                whole: list[tuple[Word, Word]] = [(remaining, ())] if remaining else []
                splits = self._splits(symbol, remaining) if number < len(operands) else iter(())
                for part, rest in chain(whole, splits):
                    value = self.value(formula, part, bindings)
                    if value != semiring.zero:
                        value = semiring.times(so_far, value)
                        after[rest] = semiring.plus(after.get(rest, semiring.zero), value)
            left_over = after
        return left_over.get((), semiring.zero)

    def _splits(self, symbol: str, word: Word) -> Iterator[tuple[Word, Word]]:
        """The ways to cut (`*`) or deal (`|||`) the positions of a word into two nonempty parts."""
        positions = range(len(word))
        for size in positions[1:]:
            self._budget.tick(1 + len(word) // 16)
            if symbol == "*":
                yield word[:size], word[size:]
                continue
            for chosen in combinations(positions, size):
                self._budget.tick(1 + len(word) // 4)
                rest = tuple(word[i] for i in positions if i not in chosen)
                yield tuple(word[i] for i in chosen), rest

    def operands(self, node: tree.Chain | tree.Quantifier, bindings: Bindings) -> list[Operand]:
        """The operands of a chain, or a quantifier's body at each tuple of its range."""
        if isinstance(node, tree.Chain):
            return [(operand, bindings) for operand in node.operands]
        if (id(node), bindings) not in self._operands:
            names = [variable.name for variable in node.variables]
            ranges = [range(1, self._system.counts[v.type] + 1) for v in node.variables]
            found: list[Operand] = []
            for indices in product(*ranges):
                self._budget.tick()
                inner = tuple((dict(bindings) | dict(zip(names, indices, strict=True))).items())
                if node.guard is None or self.holds(node.guard, ((),), inner):
                    found.append((node.body, inner))
            self._operands[id(node), bindings] = node, found
        return self._operands[id(node), bindings][1]

    def expand(self, call: tree.Call, bindings: Bindings) -> Operand:
        definition = self._definitions[call.name]
        pairs = zip(definition.parameters, call.arguments, strict=True)
        return definition.body, tuple((p.name, self._index(a, bindings)) for p, a in pairs)

    def _index(self, reference: tree.Reference, bindings: Bindings) -> int:
        if isinstance(reference, tree.Variable):
            return dict(bindings)[reference.name]
        if isinstance(reference, tree.Instance):
            return reference.index
        index = self._index(reference.of, bindings)
        return 1 if index == self._system.counts[reference.type] else index + 1

    def _port(self, node: tree.Port, bindings: Bindings) -> int:
        index = self._index(node.owner, bindings) if node.owner else 1
        return self._system.port(node.type, index, node.name)

    def _truth(self, holds: bool) -> Any:
        return self._semiring.one if holds else self._semiring.zero
