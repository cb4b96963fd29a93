"""Antimirov's partial derivatives (1996): the transitions of an expression, made on demand.

`moves` is nondeterministic and lists every transition. An expression that tests states has no
`moves` of its own: it is stepped by the RUN above it, which knows the states.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

from foeil_smt.automata.expressions import (
    AND,
    ATOM,
    OPAQUE,
    PREFIX,
    RUN,
    SEQ,
    SHUFFLE,
    STAR,
    ZERO,
    Expression,
    Expressions,
    Move,
    alternatives,
    driving,
)
from foeil_smt.automata.guards import Label
from foeil_smt.automata.running import Running
from foeil_smt.automata.state_tests import Change
from foeil_smt.automata.successor_index import SuccessorIndex
from foeil_smt.logic.semirings import Semiring, repeated
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

_urgency = attrgetter("nullable", "least")
_MOST_EAGER_MOVES = 48


class Derivatives:
    """What Boolean and weighted automata have in common."""

    def __init__(self, make: Expressions, semiring: Semiring[Any], budget: Budget) -> None:
        self.make = make
        self.semiring = semiring
        self.budget = budget
        self.guards = make.guards
        self.running = Running(make.guards, budget)
        self._run_before: set[Expression] = set()
        self._moves: dict[Expression, list[Move]] = {}
        self._indexed: dict[Expression, SuccessorIndex[Move]] = {}
        self._drivers: dict[Expression, tuple[int, Expression]] = {}

    def retain(self, roots: Iterable[Expression]) -> None:
        """Free the memory of all states but these."""
        self.make.retain(roots)
        self._moves.clear()
        self._indexed.clear()
        self._drivers.clear()
        self._run_before.clear()
        self.running.forget()

    def parts(self, node: Expression) -> Sequence[int]:
        """The indices of the items that can make the next move."""
        if node.kind == AND:
            return (self._driver(node)[0],)
        return (0,) if node.kind == SEQ and not node.items[0].nullable else range(len(node.items))

    def plug(self, node: Expression, index: int, target: Expression) -> Expression:
        """What is left of `node` when its item at `index` has become `target`."""
        if node.kind == SHUFFLE:
            return self.make.replace_in_shuffle(node, index, target)
        if node.kind == SEQ and index == 0:
            return self.make.seq(target, node.items[1])
        if node.kind == PREFIX:
            return self.make.prefix(target)
        return self.make.seq(target, node) if node.kind == STAR else target

    def moves(self, node: Expression) -> Iterator[Move]:
        """List the transitions lazily, so that a search which needs the first pays for one."""
        # A context is the path back up to `node`: a parent, an index in it, and its own context.
        stack: list[Iterator[tuple[Expression, Any]]] = [iter([(node, None)])]
        while stack:
            part, context = next(stack[-1], (None, None))
            if part is None:
                stack.pop()
            elif part.fanout <= _MOST_EAGER_MOVES:
                yield from self._lift_out(self.all_moves(part), context)
            elif part.kind in OPAQUE:
                yield from self._lift_out(self._own_moves(part), context)
            else:
                stack.append(self._descend(part, context))

    def _descend(self, node: Expression, context: Any) -> Iterator[tuple[Expression, Any]]:
        """List the items that can move, shorter and obligatory first, as a shortest word would."""
        self.budget.tick(1 + len(node.items) // 16)
        urgency = list(map(_urgency, node.items))
        order = array("l", sorted(self.parts(node), key=urgency.__getitem__))
        return ((node.items[index], (node, index, context)) for index in order)

    def _lift_out(self, moves: Iterable[Move], context: Any) -> Iterator[Move]:
        pending = [(iter(moves), context)]
        while pending:
            move = next(pending[-1][0], None)
            if move is None:
                pending.pop()
            elif pending[-1][1] is None:
                yield move
            else:
                parent, index, outer = pending[-1][1]
                self.budget.tick()
                pending.append((iter(self._lift(parent, index, (move,))), outer))

    def all_moves(self, node: Expression) -> list[Move]:
        moves = self._moves.get(node)
        if moves is None:
            if node.kind == ATOM or node.kind in OPAQUE:
                moves = list(self._own_moves(node))
            else:
                moves = []
                for index in self.parts(node):
                    moves += self._lift(node, index, self.all_moves(node.items[index]))
                moves = self._merged(moves)
            self.budget.tick(1 + len(moves))
            self._moves[node] = moves
        return moves

    def _merged(self, moves: list[Move]) -> list[Move]:
        if len({(label, target) for label, _, target in moves}) == len(moves):
            return moves
        total: dict[tuple[Label, Expression], Any] = {}
        for label, weight, target in moves:
            self.add(total, (label, target), weight)
        return [(label, weight, target) for (label, target), weight in total.items()]

    def add(self, total: dict[Any, Any], key: Any, weight: Any) -> None:
        """Add to a sparse vector, which holds no zeros."""
        if key in total:
            weight = self.semiring.plus(total[key], weight)
        if weight == self.semiring.zero:
            total.pop(key, None)
        else:
            total[key] = weight

    def _driver(self, node: Expression) -> tuple[int, Expression]:
        """The index of the operand that leads a conjunction, and the conjunction of the others."""
        if node not in self._drivers:
            index = node.items.index(driving(node.items))
            others = node.items[:index] + node.items[index + 1 :]
            rest = others[0] if len(others) == 1 else self.make.conjunction(others)
            self._drivers[node] = index, rest
        return self._drivers[node]

    def _lift(self, node: Expression, index: int, moves: Sequence[Move]) -> Iterable[Move]:
        if node.kind == AND:
            return self._conjoin(self._driver(node)[1], moves)
        if node.copies and (copies := node.copies[index]) > 1:
            moves = [(label, repeated(self.semiring, w, copies), t) for label, w, t in moves]
        return [(label, weight, self.plug(node, index, t)) for label, weight, t in moves]

    def _conjoin(self, rest: Expression, moves: Sequence[Move]) -> Iterator[Move]:
        for label, weight, target in moves:
            for narrowed, factor, other in self.moves_within(rest, label):
                # Nothing in a plain operand is negated, so its ways need not be kept together.
                for way in alternatives(other) if rest.plain else (other,):
                    both = self.make.conjunction((target, way))
                    if both.kind != ZERO:
                        yield narrowed, self.semiring.times(weight, factor), both

    def _own_moves(self, node: Expression) -> Iterable[Move]:
        if node.kind == ATOM:
            return ((node.label, node.weight, self.make.empty),)
        if node.kind == RUN:
            # What has been met in other states is likely to come again, so it is worth keeping.
            again = node.items[0] in self._run_before and node.items[0].named
            self._run_before.add(node.items[0])
            enabled = partial(self._likely_moves, node.vector)
            return self._running_moves(node, enabled if again else self.moves)
        return self.moves_within(node, self.guards.everything)

    def _likely_moves(self, vector: Vector, node: Expression) -> list[Move]:
        """The transitions of `node`, but for those whose ports need other values than these."""
        if node not in self._indexed:
            filed = [(move, self.running.needs(move[0])) for move in self.all_moves(node)]
            self._indexed[node] = SuccessorIndex(self.guards.states, filed)
        self.budget.tick(len(self._indexed[node]) // 8)
        return self._indexed[node].at(vector)

    def _running_moves(
        self, node: Expression, moves: Callable[[Expression], Iterable[Move]]
    ) -> Iterator[Move]:
        (item,), run = node.items, self.make.run
        if item.reads:
            for label, letter, after in self.running.steps(item, node.vector):
                change = self.running.change(item, node.vector, after)
                for target, weight in self.targets(item, letter, change).items():
                    yield label, weight, run(target, after)
            return
        for label, weight, target in moves(item):
            for piece, after in self.running.split(label, node.vector):
                yield piece, weight, run(target, after)

    def targets(
        self, node: Expression, letter: Letter, change: Change = 0
    ) -> dict[Expression, Any]:
        """The states that `letter` leads to, with their weights. `change` is for state tests."""
        raise NotImplementedError

    def _passes(self, atom: Expression, letter: Letter, change: Change) -> bool:
        if atom.reads:
            self.budget.tick(len(atom.state_test.parts) // 4)
            return atom.state_test.passes(self.guards, letter, change, self.budget)
        return self.guards.contains(atom.label, letter)

    def moves_within(self, node: Expression, label: Label) -> Iterable[Move]:
        raise NotImplementedError
