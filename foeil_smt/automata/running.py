"""Cuts the alphabet into classes that lead the components, and an expression, to one state each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import chain

from foeil_smt.automata.expressions import ALT, AND, ATOM, OPAQUE, SEQ, TEST, Expression, driving
from foeil_smt.automata.guards import IDLE, Guard, Guards, Label
from foeil_smt.automata.partitions import FirstLabels, first_labels
from foeil_smt.automata.satisfiability import Assignment
from foeil_smt.automata.state_tests import Change, FreeSteps
from foeil_smt.automata.successor_index import SuccessorIndex
from foeil_smt.logic.exprs import required_values
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

_FEW_ITEMS = 4


def is_worth_an_index(node: Expression) -> bool:
    """Whether it is a choice among so many named letters that `Running.takers` should be asked."""
    return node.kind == ALT and node.named and len(node.items) > _FEW_ITEMS


class Running:
    def __init__(self, guards: Guards, budget: Budget) -> None:
        self.free = FreeSteps(guards, budget)
        self._guards = guards
        self._states = guards.states
        self._budget = budget
        self._outcomes: dict[tuple[int, int], list[tuple[Guard, int]]] = {}
        self._labels: dict[Expression, FirstLabels] = {}
        self._candidates: dict[Expression, tuple[list[Letter], Guard]] = {}
        self._indices: dict[Expression, SuccessorIndex[Letter] | None] = {}
        self._takers: dict[Expression, dict[Letter, list[int]]] = {}

    def forget(self) -> None:
        for known in (self._outcomes, self._labels, self._candidates, self._indices, self._takers):
            known.clear()

    def change(self, node: Expression, before: Vector, after: Vector) -> Change:
        """A step between two vectors, as far as `node` reads it."""
        width = self._guards.width
        return after | before << width if node.reads.bit_length() > width else after

    def split(self, label: Label, vector: Vector) -> Iterable[tuple[Label, Vector]]:
        """The letters of a label that run, by the states after them. Fewer changes come first."""
        if isinstance(label, Guard):
            return self._split_guard(label, vector)
        self._budget.tick(1 + len(label) // 8)
        after = self._states.after(vector, label)
        return () if after is None else ((label, after),)

    @cached_property
    def _instances(self) -> list[tuple[range, int]]:
        """The ports and the bits of each instance that may be unable to take a port."""
        states = self._states
        every = [(own, states.mask(states.variables_of(own[0]))) for own in self._guards.instances]
        return [(ports, mask) for ports, mask in every if mask or states.has_data]

    def _split_guard(self, whole: Guard, vector: Vector) -> Iterator[tuple[Label, Vector]]:
        guards, stack = self._guards, [(whole, 0, vector)]
        while stack:
            guard, decided, after = stack.pop()
            if guards.is_empty(guard):
                continue
            if decided == len(self._instances):
                yield guard, after
                continue
            for ports, flipped in reversed(self._outcomes_of(decided, vector)):
                stack.append((guards.meet(guard, ports), decided + 1, after ^ flipped))

    def _outcomes_of(self, instance: int, vector: Vector) -> list[tuple[Guard, int]]:
        """The ports that an instance can take, by the bits of the vector that they flip."""
        ports, mask = self._instances[instance]
        if (key := (instance, vector & mask)) not in self._outcomes:
            by_flips = {0: {IDLE}}
            for port in self._budget.each(ports):
                if (after := self._states.after(vector, (port,))) is not None:
                    by_flips.setdefault(after ^ vector, set()).add(port)
            among = self._guards.among
            self._outcomes[key] = [(among(ports, own), bits) for bits, own in by_flips.items()]
        return self._outcomes[key]

    def steps(self, node: Expression, vector: Vector) -> Iterator[tuple[Label, Letter, Vector]]:
        """Disjoint classes of the running letters that `node` may take, each with an example."""
        letters, others = self.candidates(node)
        if (index := self._index_of(node)) is not None:
            self._budget.tick(len(index) // 8)
            letters = list(dict.fromkeys(index.at(vector)))
        for letter in letters:
            for _, after in self.split(letter, vector):
                yield letter, letter, after
        for piece, after in self.split(others, vector):
            for label in self.classes(node, piece):
                yield label, self._guards.example(label), after

    def _index_of(self, node: Expression) -> SuccessorIndex[Letter] | None:
        """Index the named first letters, once an expression is met in a second vector."""
        if node not in self._indices or not node.named:
            self._indices[node] = None
        elif self._indices[node] is None:
            filed = [(x, self.needs(x) | needed) for x, needed in self._first_letters(node)]
            self._indices[node] = SuccessorIndex(self._states, filed)
        return self._indices[node]

    def needs(self, label: Label) -> dict[int, int]:
        """Values that the ports of a letter need. Without data an index would not pay."""
        needed: dict[int, int] = {}
        for port in label if self._states.has_data and isinstance(label, tuple) else ():
            needed |= required_values(self._states.effect(port).guard)
        return needed

    def _first_letters(self, root: Expression) -> Iterator[tuple[Letter, dict[int, int]]]:
        """The first letters of a named expression, with values that the `when` of each needs."""
        seen, stack = {root}, [root]
        while stack:
            node = stack.pop()
            items = node.items
            self._budget.tick()
            if node.kind == ATOM and isinstance(node.label, tuple):
                yield node.label, {}
            elif node.kind == AND and (driver := driving(items)).kind == ATOM:
                needed: dict[int, int] = {}
                for item in items:
                    test = item.items[0] if item.kind == TEST else item
                    if test.kind == ATOM and test.reads:
                        needed |= test.state_test.required_before()
                yield self._guards.example(driver.label), needed
                items = ()
            elif node.kind == AND or (node.kind == SEQ and not items[0].nullable):
                items = (driving(items) if node.kind == AND else items[0],)
            stack += [item for item in dict.fromkeys(reversed(items)) if item not in seen]
            seen.update(items)

    def takers(self, choice: Expression, letter: Letter) -> list[int]:
        """The indices of the items of a named choice that may begin with a letter."""
        if choice not in self._takers:
            takers: dict[Letter, list[int]] = {}
            for index, item in enumerate(choice.items):
                for first in dict(self._first_letters(item)):
                    takers.setdefault(first, []).append(index)
            self._takers[choice] = takers
        return self._takers[choice].get(letter, [])

    def free_steps(self, node: Expression) -> Iterator[tuple[Letter, Assignment]]:
        """A step of each kind that `node` may take, if variables can have any values."""
        letters, others = self.candidates(node)
        for label in chain(letters, self.classes(node, others)):
            letter = self._guards.example(label)
            tests = first_labels(node, self._budget, partial(self._refuses, letter)).state_tests
            for values in self.free.cases(tests, letter):
                yield letter, values

    def _refuses(self, letter: Letter, node: Expression) -> bool:
        """Whether a conjunction fails on the letter in any states, so its tests do not matter."""
        if node.kind != AND:
            return False
        mask = self._guards.mask(letter)
        return any(
            not self._guards.contains(item.label, letter)
            if item.kind == ATOM
            else item.named and not item.sees & mask
            for item in node.items
        )

    def classes(self, node: Expression, within: Label) -> Iterator[Label]:
        """Cuts a label so that, in any one state, `node` treats the letters of a part alike."""
        guards = self._guards
        if not isinstance(within, Guard):
            yield within
        elif not guards.is_empty(within):
            letters, tests, _ = self._labels_of(node)
            yield from [letter for letter in letters if guards.contains(within, letter)]
            yield from guards.minterms(guards.without(within, letters), tests)

    def _labels_of(self, node: Expression) -> FirstLabels:
        if node not in self._labels:
            self._labels[node] = first_labels(node, self._budget)
        return self._labels[node]

    def candidates(self, root: Expression) -> tuple[list[Letter], Guard]:
        """Named letters and a guard, disjoint, that have between them every first letter."""
        if root not in self._candidates:
            letters: dict[Letter, None] = {}
            others: dict[Guard, None] = {}
            guards, seen, stack = self._guards, {root}, [root]
            while stack:
                node = stack.pop()
                items = node.items
                if node.kind == ATOM and isinstance(node.label, Guard):
                    others[node.label] = None
                elif node.kind == ATOM and isinstance(node.label, tuple):
                    letters[node.label] = None
                elif node.kind in OPAQUE and node.kind != TEST:
                    others[guards.everything], items = None, ()
                elif node.kind == AND and not node.named:
                    others[guards.meet_all([self._all_candidates(i) for i in items])] = None
                    items = ()
                elif node.kind == AND or (node.kind == SEQ and not items[0].nullable):
                    items = (driving(items) if node.kind == AND else items[0],)
                stack += [item for item in dict.fromkeys(reversed(items)) if item not in seen]
                seen.update(items)
            self._budget.tick(len(seen))
            rest = guards.join_all(list(others))
            letters |= dict.fromkeys(x for x in sorted(rest.flipped) if guards.contains(rest, x))
            named = list(letters)
            self._candidates[root] = named, guards.without(rest, named) if others else rest
        return self._candidates[root]

    def _all_candidates(self, node: Expression) -> Guard:
        letters, others = self.candidates(node)
        return self._guards.join_all([self._guards.only(letters), others])
