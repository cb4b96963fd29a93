"""Partial derivatives with weights (Lombardy and Sakarovitch, 2005), in any semiring."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import (
    AND,
    ATOM,
    RUN,
    TEST,
    Expression,
    Expressions,
    Move,
)
from foeil_smt.automata.guards import Guard, Label
from foeil_smt.automata.running import is_worth_an_index
from foeil_smt.automata.state_tests import Change
from foeil_smt.logic.semirings import Semiring, repeated
from foeil_smt.logic.system import Letter


class WeightedDerivatives(Derivatives):
    def __init__(self, boolean: BooleanDerivatives, semiring: Semiring[Any]) -> None:
        make = Expressions(boolean.guards, boolean.budget, semiring.one)
        super().__init__(make, semiring, boolean.budget)
        self.boolean = boolean
        self._targets: defaultdict[Letter, dict[Any, dict[Expression, Any]]]
        self._targets = defaultdict(dict)

    def retain(self, roots: Iterable[Expression]) -> None:
        super().retain(roots)
        self._targets.clear()
        self.boolean.retain(self.make.tested())

    def remembered(self) -> int:
        return len(self.make) + len(self._targets) + self.boolean.remembered()

    def moves_within(self, node: Expression, label: Label) -> Iterable[Move]:
        if not isinstance(label, Guard):
            return [(label, weight, t) for t, weight in self.targets(node, label).items()]
        if node.kind == TEST:
            return (
                (narrowed, self.semiring.one, self.make.test(target, self.boolean.make))
                for narrowed, _, target in self.boolean.moves_within(node.items[0], label)
            )
        moves: list[Move] = []
        for own, weight, target in self.all_moves(node):
            if not isinstance(own, Guard):
                if self.guards.contains(label, own):
                    moves.append((own, weight, target))
            elif not self.guards.is_empty(shared := self.guards.meet(own, label)):
                moves.append((shared, weight, target))
        return moves

    def _conjoin(self, rest: Expression, moves: Sequence[Move]) -> Iterator[Move]:
        if rest.kind != TEST and any(isinstance(label, Guard) for label, _, _ in moves):
            # Made here, since from inside the generator this would recurse through C.
            self.all_moves(rest)
        return super()._conjoin(rest, moves)

    def targets(
        self, node: Expression, letter: Letter, change: Change = 0
    ) -> dict[Expression, Any]:
        return self._follow(node, letter, self.guards.mask(letter), change)

    def _follow(
        self, node: Expression, letter: Letter, mask: int, change: Change
    ) -> dict[Expression, Any]:
        if not node.sees & mask and node.kind != RUN:
            if node.named:
                return {}
            letter, mask = (), 0
        known = self._targets[letter]
        key = (node, change & node.reads) if node.reads else node
        if key in known:
            return known[key]
        is_indexed = node.reads and is_worth_an_index(node)
        self.budget.tick(1 if is_indexed else 1 + len(node.items) // 4)
        found: dict[Expression, Any] = {}
        if node.kind == ATOM:
            if self._passes(node, letter, change):
                found[self.make.empty] = node.weight
        elif node.kind == RUN:
            for _, after in self.running.split(letter, node.vector):
                change = self.running.change(node.items[0], node.vector, after)
                for target, weight in self._follow(node.items[0], letter, mask, change).items():
                    found[self.make.run(target, after)] = weight
        elif node.kind == TEST:
            condition = self.boolean.step(node.items[0], letter, change)
            found[self.make.test(condition, self.boolean.make)] = self.semiring.one
        elif node.kind == AND:
            left, right = [self._follow(item, letter, mask, change) for item in node.items]
            for a, x in left.items():
                self.budget.tick(len(right))
                for b, y in right.items():
                    self.add(found, self.make.conjunction((a, b)), self.semiring.times(x, y))
        else:
            for index in self.running.takers(node, letter) if is_indexed else self.parts(node):
                copies = node.copies[index] if node.copies else 1
                for target, weight in self._follow(node.items[index], letter, mask, change).items():
                    total = repeated(self.semiring, weight, copies)
                    self.add(found, self.plug(node, index, target), total)
        found.pop(self.make.zero, None)
        known[key] = found
        return found

    def advance(self, vector: dict[Expression, Any], letter: Letter) -> dict[Expression, Any]:
        after: dict[Expression, Any] = {}
        for state, so_far in vector.items():
            self.budget.tick()
            for target, weight in self.targets(state, letter).items():
                self.add(after, target, self.semiring.times(so_far, weight))
        return after
