"""Cuts the alphabet into classes that lead the components, and an expression, to one state each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from foeil_smt.automata.expressions import AND, ATOM, OPAQUE, SEQ, TEST, Expression, driving
from foeil_smt.automata.guards import IDLE, Guard, Guards, Label
from foeil_smt.automata.partitions import FirstLabels, first_labels
from foeil_smt.automata.state_tests import telling_vectors
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget


class Running:
    def __init__(self, guards: Guards, budget: Budget) -> None:
        self._guards = guards
        self._states = guards.states
        self._budget = budget
        self._instances = self._states.instances()
        self._outcomes: dict[int, list[tuple[Guard, int]]] = {}
        self._labels: dict[Expression, FirstLabels] = {}
        self._candidates: dict[Expression, tuple[list[Letter], Guard]] = {}

    def forget(self) -> None:
        self._labels.clear()
        self._candidates.clear()

    def split(self, label: Label, vector: Vector) -> Iterable[tuple[Label, Vector]]:
        """The letters of a label that run, by the states after them. Fewer changes come first."""
        if isinstance(label, Guard):
            return self._split_guard(label, vector)
        self._budget.tick(1 + len(label) // 8)
        after = self._states.after(vector, label)
        return () if after is None else ((label, after),)

    def _split_guard(self, whole: Guard, vector: Vector) -> Iterator[tuple[Label, Vector]]:
        guards, stack = self._guards, [(whole, 0, vector)]
        while stack:
            guard, decided, after = stack.pop()
            if guards.is_empty(guard):
                continue
            if decided == len(self._instances):
                yield guard, after
                continue
            fact = self._states.current(vector, self._instances[decided])
            for ports, target in reversed(self._outcomes_of(fact)):
                moved = after ^ (1 << fact) ^ (1 << target)
                stack.append((guards.meet(guard, ports), decided + 1, moved))

    def _outcomes_of(self, fact: int) -> list[tuple[Guard, int]]:
        if fact not in self._outcomes:
            ports, by_target = self._states.ports_of(fact), {fact: [IDLE]}
            for port in ports:
                moves = self._states.moves(port) or {fact: fact}
                if fact in moves:
                    by_target.setdefault(moves[fact], []).append(port)
            among = self._guards.among
            self._outcomes[fact] = [(among(ports, own), to) for to, own in by_target.items()]
        return self._outcomes[fact]

    def steps(self, node: Expression, vector: Vector) -> Iterator[tuple[Label, Letter, Vector]]:
        """Disjoint classes of the running letters that `node` may take, each with an example."""
        letters, others = self._candidates_of(node)
        for letter in letters:
            for _, after in self.split(letter, vector):
                yield letter, letter, after
        for piece, after in self.split(others, vector):
            for label in self.classes(node, piece):
                yield label, self._guards.example(label), after

    def free_steps(self, node: Expression) -> Iterator[tuple[Letter, Vector]]:
        """A step of each kind that `node` may take, if any instance can be in any state."""
        letters, others = self._candidates_of(node)
        for label in chain(letters, self.classes(node, others)):
            letter = self._guards.example(label)
            tests = first_labels(node, self._budget, partial(self._refuses, letter)).state_tests
            for vector in telling_vectors(tests, letter, self._guards, self._budget):
                yield letter, vector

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

    def _candidates_of(self, root: Expression) -> tuple[list[Letter], Guard]:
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
        letters, others = self._candidates_of(node)
        return self._guards.join_all([self._guards.only(letters), others])
