"""The transitions of an expression, made on demand.

`moves` is nondeterministic and lists every transition. `step` follows one letter from a Boolean
expression to a single expression, keeping `&`, `|` and `not` symbolic. An expression that tests
states has no `moves` of its own: it is stepped by the RUN above it, which knows the states.
"""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter
from typing import Any

from foeil_smt.automata.conditions import Conditions
from foeil_smt.automata.expressions import (
    ALT,
    AND,
    ATOM,
    NOT,
    OPAQUE,
    PREFIX,
    RUN,
    SEQ,
    SHUFFLE,
    STAR,
    TEST,
    UNTIL,
    ZERO,
    Expression,
    Expressions,
    Move,
    alternatives,
    driving,
)
from foeil_smt.automata.guards import Guard, Guards, Label
from foeil_smt.automata.partitions import Partitions
from foeil_smt.automata.running import Running
from foeil_smt.logic.semirings import BOOLEAN, Semiring, repeated
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

_urgency = attrgetter("nullable", "least")
_MOST_EAGER_MOVES = 48
_MANY_ITEMS = 32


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
        self._drivers: dict[Expression, tuple[int, Expression]] = {}

    def retain(self, roots: Iterable[Expression]) -> None:
        """Free the memory of all states but these."""
        self.make.retain(roots)
        self._moves.clear()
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
        """One at a time, so that a search which needs the first of many pays for one."""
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
            return self._running_moves(node, self.all_moves if again else self.moves)
        return self.moves_within(node, self.guards.everything)

    def _running_moves(
        self, node: Expression, moves: Callable[[Expression], Iterable[Move]]
    ) -> Iterator[Move]:
        (item,), run = node.items, self.make.run
        if item.facts:
            for label, letter, after in self.running.steps(item, node.vector):
                for target, weight in self.targets(item, letter, after).items():
                    yield label, weight, run(target, after)
            return
        for label, weight, target in moves(item):
            for piece, after in self.running.split(label, node.vector):
                yield piece, weight, run(target, after)

    def targets(self, node: Expression, letter: Letter, after: Vector = 0) -> dict[Expression, Any]:
        """The states that `letter` leads to, with their weights. `after` is for state tests."""
        raise NotImplementedError

    def _passes(self, atom: Expression, letter: Letter, after: Vector) -> bool:
        if atom.facts:
            self.budget.tick(len(atom.state_test.parts) // 4)
            return atom.state_test.verdict(self.guards, letter, after) is True
        return self.guards.contains(atom.label, letter)

    def moves_within(self, node: Expression, label: Label) -> Iterable[Move]:
        raise NotImplementedError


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
        """Deterministic: the labels are disjoint. For a RUN, `label` must be every letter."""
        if node.kind == RUN:
            return self._running_moves(node, lambda item: self.moves_within(item, label))
        if isinstance(label, Guard):
            return self._partitions.branches(node, label)
        target = self.step(node, label)
        return () if target.kind == ZERO else ((label, 1, target),)

    def has_a_word(self, root: Expression) -> bool:
        """Even the empty one, and if any instance may take any port and be in any state."""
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
        if node.facts:
            for letter, vector in self.running.free_steps(node):
                yield from alternatives(self.step(node, letter, vector))
        else:
            yield from (target for _, _, target in self.moves(node))

    def targets(self, node: Expression, letter: Letter, after: Vector = 0) -> dict[Expression, Any]:
        target = self.step(node, letter, after)
        return {} if target.kind == ZERO else {target: 1}

    def step(self, node: Expression, letter: Letter, after: Vector = 0) -> Expression:
        known = self._steps[letter].get(node)
        return known or self._step(node, letter, self.guards.mask(letter), after)

    def _step(self, node: Expression, letter: Letter, mask: int, after: Vector) -> Expression:
        make = self.make
        if not node.sees & mask and node.kind != RUN:
            if node.named:
                return make.zero
            letter, mask = (), 0
        known = self._steps[letter]
        key = (node, after & node.facts) if node.facts else node
        target = known.get(key)
        if target is not None:
            return target
        kind, items = node.kind, node.items
        self.budget.tick(1 + len(items) // 4)
        if kind == ATOM:
            target = make.empty if self._passes(node, letter, after) else make.zero
        elif kind == NOT:
            target = make.complement(self._step(items[0], letter, mask, after))
        elif mask and len(items) > _MANY_ITEMS and self._is_settled(node, letter, mask, after):
            target = make.zero if kind == AND else make.universe
        elif kind == AND:
            target = make.conjunction([self._step(item, letter, mask, after) for item in items])
        elif kind == UNTIL:
            target = self._step(make.unfolded(node), letter, mask, after)
        elif kind == RUN:
            target = make.zero
            for _, vector in self.running.split(letter, node.vector):
                target = make.run(self._step(items[0], letter, mask, vector), vector)
        else:
            found = []
            for index, item in enumerate(items):
                if item.sees & mask or not item.named:
                    for moved in alternatives(self._step(item, letter, mask, after)):
                        found.append(self.plug(node, index, moved))
                if kind == SEQ and not item.nullable:
                    break
            target = found[0] if len(found) == 1 else make.alt(found)
        known[key] = target
        return target

    def _is_settled(self, node: Expression, letter: Letter, mask: int, after: Vector) -> bool:
        """By one item of `&` or `|`. It is likeliest to be among the few that see the letter.

        What a conjunction excludes comes last in it, and is tried first.
        """
        decisive = self.make.zero if node.kind == AND else self.make.universe
        seeing = [item for item in node.items if item.sees & mask and node.kind in (AND, ALT)]
        for item in reversed(seeing):  # noqa: SIM110 (a generator would recurse through C)
            if self._step(item, letter, mask, after) is decisive:
                return True
        return False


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

    def targets(self, node: Expression, letter: Letter, after: Vector = 0) -> dict[Expression, Any]:
        return self._follow(node, letter, self.guards.mask(letter), after)

    def _follow(
        self, node: Expression, letter: Letter, mask: int, after: Vector
    ) -> dict[Expression, Any]:
        if not node.sees & mask and node.kind != RUN:
            if node.named:
                return {}
            letter, mask = (), 0
        known = self._targets[letter]
        key = (node, after & node.facts) if node.facts else node
        if key in known:
            return known[key]
        self.budget.tick(1 + len(node.items) // 4)
        found: dict[Expression, Any] = {}
        if node.kind == ATOM:
            if self._passes(node, letter, after):
                found[self.make.empty] = node.weight
        elif node.kind == RUN:
            for _, vector in self.running.split(letter, node.vector):
                for target, weight in self._follow(node.items[0], letter, mask, vector).items():
                    found[self.make.run(target, vector)] = weight
        elif node.kind == TEST:
            condition = self.boolean.step(node.items[0], letter, after)
            found[self.make.test(condition, self.boolean.make)] = self.semiring.one
        elif node.kind == AND:
            left, right = [self._follow(item, letter, mask, after) for item in node.items]
            for a, x in left.items():
                self.budget.tick(len(right))
                for b, y in right.items():
                    self.add(found, self.make.conjunction((a, b)), self.semiring.times(x, y))
        else:
            for index in self.parts(node):
                copies = node.copies[index] if node.copies else 1
                for target, weight in self._follow(node.items[index], letter, mask, after).items():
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
