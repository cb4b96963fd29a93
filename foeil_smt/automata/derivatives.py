"""The transitions of an expression, made on demand.

`moves` is nondeterministic and lists every transition. `step` follows one letter from a Boolean
expression to a single expression, keeping `&`, `|` and `not` symbolic.
"""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from foeil_smt.automata.expressions import (
    AND,
    ATOM,
    NOT,
    SEQ,
    SHUFFLE,
    STAR,
    TEST,
    ZERO,
    Conditions,
    Expression,
    Expressions,
    Move,
    alternatives,
    driving,
)
from foeil_smt.automata.guards import Guard, Guards, Label
from foeil_smt.automata.partitions import Partitions
from foeil_smt.budget import Budget
from foeil_smt.logic.semirings import BOOLEAN, Semiring, repeated
from foeil_smt.logic.system import Letter

_urgency = attrgetter("nullable", "least")
_MOST_EAGER_MOVES = 48


class Derivatives:
    """What Boolean and weighted automata have in common."""

    def __init__(self, make: Expressions, semiring: Semiring[Any], budget: Budget) -> None:
        self.make = make
        self.semiring = semiring
        self.budget = budget
        self.guards = make.guards
        self._moves: dict[Expression, list[Move]] = {}
        self._drivers: dict[Expression, tuple[int, Expression]] = {}

    def retain(self, roots: Iterable[Expression]) -> None:
        """Free the memory of all states but these."""
        self.make.retain(roots)
        self._moves.clear()
        self._drivers.clear()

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
        return self.make.seq(target, node) if node.kind == STAR else target

    def moves(self, node: Expression) -> Iterator[Move]:
        """One at a time, so that a search which needs the first of many pays for one."""
        # A context is the path back up to `node`: a parent, an index in it, and its own context.
        stack: list[Iterator[tuple[Expression, Any]]] = [iter([(node, None)])]
        while stack:
            part, context = next(stack[-1], (None, None))
            if part is None:
                stack.pop()
            elif part.fanout <= _MOST_EAGER_MOVES:
                yield from self._lift_out(self.all_moves(part), context)
            elif part.kind in (NOT, TEST):
                yield from self._lift_out(self._own_moves(part), context)
            else:
                stack.append(self._descend(part, context))

    def _descend(self, node: Expression, context: Any) -> Iterator[tuple[Expression, Any]]:
        """Shorter and obligatory parts first: a shortest word is likelier to start there."""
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
            if node.kind in (ATOM, NOT, TEST):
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
                both = self.make.conjunction((target, other))
                if both.kind != ZERO:
                    yield narrowed, self.semiring.times(weight, factor), both

    def _own_moves(self, node: Expression) -> Iterable[Move]:
        if node.kind == ATOM:
            return ((node.label, node.weight, self.make.empty),)
        return self.moves_within(node, self.guards.everything)

    def moves_within(self, node: Expression, label: Label) -> Iterable[Move]:
        raise NotImplementedError


class BooleanDerivatives(Derivatives):
    make: Conditions

    def __init__(self, guards: Guards, budget: Budget) -> None:
        super().__init__(Conditions(guards, budget), BOOLEAN, budget)
        self._steps: defaultdict[Letter, dict[Expression, Expression]] = defaultdict(dict)
        self._partitions = Partitions(self)

    def retain(self, roots: Iterable[Expression]) -> None:
        super().retain(roots)
        self._steps.clear()
        self._partitions.forget()

    def remembered(self) -> int:
        return len(self.make) + len(self._steps)

    def moves_within(self, node: Expression, label: Label) -> Iterable[Move]:
        """Deterministic: the labels are disjoint."""
        if isinstance(label, Guard):
            return self._partitions.branches(node, label)
        target = self.step(node, label)
        return () if target.kind == ZERO else ((label, 1, target),)

    def step(self, node: Expression, letter: Letter) -> Expression:
        return self._steps[letter].get(node) or self._step(node, letter, self.guards.mask(letter))

    def _step(self, node: Expression, letter: Letter, mask: int) -> Expression:
        make = self.make
        if not node.sees & mask:
            if node.named:
                return make.zero
            letter, mask = (), 0
        known = self._steps[letter]
        target = known.get(node)
        if target is not None:
            return target
        kind, items = node.kind, node.items
        self.budget.tick(1 + len(items) // 4)
        if kind == ATOM:
            target = make.empty if self.guards.contains(node.label, letter) else make.zero
        elif kind == NOT:
            target = make.complement(self._step(items[0], letter, mask))
        elif kind == AND:
            target = make.conjunction([self._step(item, letter, mask) for item in items])
        else:
            found = []
            for index, item in enumerate(items):
                if item.sees & mask or not item.named:
                    for moved in alternatives(self._step(item, letter, mask)):
                        found.append(self.plug(node, index, moved))
                if kind == SEQ and not item.nullable:
                    break
            target = found[0] if len(found) == 1 else make.alt(found)
        known[node] = target
        return target


class WeightedDerivatives(Derivatives):
    def __init__(self, boolean: BooleanDerivatives, semiring: Semiring[Any]) -> None:
        make = Expressions(boolean.guards, boolean.budget, semiring.one)
        super().__init__(make, semiring, boolean.budget)
        self.boolean = boolean
        self._targets: defaultdict[Letter, dict[Expression, dict[Expression, Any]]]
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

    def targets(self, node: Expression, letter: Letter) -> dict[Expression, Any]:
        """The states that `letter` leads to, with their weights."""
        return self._follow(node, letter, self.guards.mask(letter))

    def _follow(self, node: Expression, letter: Letter, mask: int) -> dict[Expression, Any]:
        if not node.sees & mask:
            if node.named:
                return {}
            letter, mask = (), 0
        known = self._targets[letter]
        if node in known:
            return known[node]
        self.budget.tick(1 + len(node.items) // 4)
        found: dict[Expression, Any] = {}
        if node.kind == ATOM:
            if self.guards.contains(node.label, letter):
                found[self.make.empty] = node.weight
        elif node.kind == TEST:
            condition = self.boolean.step(node.items[0], letter)
            found[self.make.test(condition, self.boolean.make)] = self.semiring.one
        elif node.kind == AND:
            left, right = [self._follow(item, letter, mask) for item in node.items]
            for a, x in left.items():
                self.budget.tick(len(right))
                for b, y in right.items():
                    self.add(found, self.make.conjunction((a, b)), self.semiring.times(x, y))
        else:
            for index in self.parts(node):
                copies = node.copies[index] if node.copies else 1
                for target, weight in self._follow(node.items[index], letter, mask).items():
                    total = repeated(self.semiring, weight, copies)
                    self.add(found, self.plug(node, index, target), total)
        found.pop(self.make.zero, None)
        known[node] = found
        return found

    def advance(self, vector: dict[Expression, Any], letter: Letter) -> dict[Expression, Any]:
        after: dict[Expression, Any] = {}
        for state, so_far in vector.items():
            self.budget.tick()
            for target, weight in self.targets(state, letter).items():
                self.add(after, target, self.semiring.times(so_far, weight))
        return after
