"""Brzozowski's derivatives (1964): the deterministic automaton of a Boolean expression.

`step` follows one letter to a single expression, and keeps `&`, `|` and `not` symbolic.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Any

from foeil_smt.automata.conditions import Conditions
from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import (
    ALT,
    AND,
    ATOM,
    NOT,
    RUN,
    SEQ,
    UNTIL,
    ZERO,
    Expression,
    Move,
    alternatives,
)
from foeil_smt.automata.guards import Guard, Guards, Label
from foeil_smt.automata.partitions import Partitions
from foeil_smt.automata.running import is_worth_an_index
from foeil_smt.automata.state_tests import Change
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

_MANY_ITEMS = 32


class BooleanDerivatives(Derivatives):
    make: Conditions

    def __init__(self, guards: Guards, budget: Budget) -> None:
        super().__init__(Conditions(guards, budget, self.has_a_word), BOOLEAN, budget)
        self._steps: defaultdict[Letter, dict[Any, Expression]] = defaultdict(dict)
        self._has_a_word: dict[Expression, bool] = {}
        self._partitions = Partitions(self)

    def retain(self, roots: Iterable[Expression]) -> None:
        super().retain(roots)
        self._steps.clear()
        self._has_a_word.clear()
        self._partitions.forget()

    def remembered(self) -> int:
        return len(self.make) + len(self._steps)

    def moves_within(self, node: Expression, label: Label) -> Iterable[Move]:
        """List deterministic transitions on the letters of `label`, which for a RUN must be all."""
        if node.kind == RUN:
            return self._running_moves(node, lambda item: self.moves_within(item, label))
        if isinstance(label, Guard):
            return self._partitions.branches(node, label)
        target = self.step(node, label)
        return () if target.kind == ZERO else ((label, 1, target),)

    def has_a_word(self, root: Expression) -> bool:
        """Whether it has a word, even empty, if instances may take any port and be in any state."""
        known, seen, order = self._has_a_word, {root}, count()
        heap: list[tuple[float, int, Expression, Iterator[Expression] | None]]
        heap = [(0, 0, root, None)]
        while heap:
            rank, number, state, targets = heap[0]
            if state.nullable or (state.plain and state.kind != ZERO) or known.get(state):
                known[root] = True
                return True
            if targets is None:
                targets = iter(()) if state in known else self._free_targets(state)
                heap[0] = rank, number, state, targets
            self.budget.tick()
            if (target := next(targets, None)) is None:
                heappop(heap)
            elif target not in seen:
                seen.add(target)
                rank = 0 if target.nullable else target.least
                heappush(heap, (rank, -1 - next(order), target, None))
        known |= dict.fromkeys(seen, False)
        return False

    def _free_targets(self, node: Expression) -> Iterator[Expression]:
        if node.reads:
            for letter, values in self.running.free_steps(node):
                yield from alternatives(self.step(node, letter, self.running.free.change(values)))
        else:
            yield from (target for _, _, target in self.moves(node))

    def targets(
        self, node: Expression, letter: Letter, change: Change = 0
    ) -> dict[Expression, Any]:
        target = self.step(node, letter, change)
        return {} if target.kind == ZERO else {target: 1}

    def step(self, node: Expression, letter: Letter, change: Change = 0) -> Expression:
        known = self._steps[letter].get(node)
        return known or self._step(node, letter, self.guards.mask(letter), change)

    def _step(self, node: Expression, letter: Letter, mask: int, change: Change) -> Expression:
        make = self.make
        if not node.sees & mask and node.kind != RUN:
            if node.named:
                return make.zero
            letter, mask = (), 0
        known = self._steps[letter]
        key = (node, change & node.reads) if node.reads else node
        target = known.get(key)
        if target is not None:
            return target
        kind, items = node.kind, node.items
        is_indexed = node.reads and is_worth_an_index(node)
        self.budget.tick(1 if is_indexed else 1 + len(items) // 4)
        if kind == ATOM:
            target = make.empty if self._passes(node, letter, change) else make.zero
        elif kind == NOT:
            target = make.complement(self._step(items[0], letter, mask, change))
        elif is_indexed:
            takers = self.running.takers(node, letter)
            target = make.alt([self._step(items[index], letter, mask, change) for index in takers])
        elif mask and len(items) > _MANY_ITEMS and self._is_settled(node, letter, mask, change):
            target = make.zero if kind == AND else make.universe
        elif kind == AND:
            target = make.conjunction([self._step(item, letter, mask, change) for item in items])
        elif kind == UNTIL:
            target = self._step(make.unfolded(node), letter, mask, change)
        elif kind == RUN:
            target = make.zero
            for _, after in self.running.split(letter, node.vector):
                change = self.running.change(items[0], node.vector, after)
                target = make.run(self._step(items[0], letter, mask, change), after)
        else:
            found = []
            for index, item in enumerate(items):
                if item.sees & mask or not item.named:
                    for moved in alternatives(self._step(item, letter, mask, change)):
                        found.append(self.plug(node, index, moved))
                if kind == SEQ and not item.nullable:
                    break
            target = found[0] if len(found) == 1 else make.alt(found)
        known[key] = target
        return target

    def _is_settled(self, node: Expression, letter: Letter, mask: int, change: Change) -> bool:
        """Whether one item decides an `&` or `|`. Those that see the letter are likeliest to.

        What a conjunction excludes comes last in it, and is tried first.
        """
        decisive = self.make.zero if node.kind == AND else self.make.universe
        seeing = [item for item in node.items if item.sees & mask and node.kind in (AND, ALT)]
        for item in reversed(seeing):  # noqa: SIM110 (a generator would recurse through C)
            if self._step(item, letter, mask, change) is decisive:
                return True
        return False
