"""Derivative classes (Owens, Reppy and Turon, 2009): sets of letters with one derivative."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from foeil_smt.automata.conditions import Conditions
from foeil_smt.automata.expressions import (
    AND,
    ATOM,
    NOT,
    SEQ,
    UNTIL,
    ZERO,
    Expression,
    Move,
    alternatives,
)
from foeil_smt.automata.guards import Guard, Guards
from foeil_smt.automata.state_tests import StateTest
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

Cases = dict[Expression, Guard]
"""For the letters that no `#(...)` names: each derivative, and the letters that lead to it."""

_MOST_CASES = 128


class _TooManyCases(Exception):
    pass


class LetterDerivatives(Protocol):
    """The derivatives by single letters, which `Partitions` extends to sets of them."""

    make: Conditions
    guards: Guards
    budget: Budget

    def step(self, node: Expression, letter: Letter) -> Expression: ...

    def parts(self, node: Expression) -> Sequence[int]: ...

    def plug(self, node: Expression, index: int, target: Expression) -> Expression: ...


class FirstLabels(NamedTuple):
    """The named letters, the guards and the state tests that a first step may meet."""

    letters: list[Letter]
    guards: list[Guard]
    state_tests: list[StateTest]


def first_labels(
    root: Expression, budget: Budget, is_idle: Callable[[Expression], bool] = lambda _: False
) -> FirstLabels:
    letters: dict[Letter, None] = {}
    guards: dict[Guard, None] = {}
    state_tests = []
    seen = {root}
    stack = [root]
    while stack:
        node = stack.pop()
        if is_idle(node):
            continue
        if node.kind == ATOM and isinstance(node.label, Guard):
            state_tests += [node.state_test] if node.reads else []
            for guard in node.state_test.guards if node.reads else (node.label,):
                guards[guard] = None
                letters |= dict.fromkeys(sorted(guard.flipped))
        elif node.kind == ATOM and isinstance(node.label, tuple):
            letters[node.label] = None
        blocked = node.kind == SEQ and not node.items[0].nullable
        for item in node.items[:1] if blocked else reversed(node.items):
            if item not in seen:
                seen.add(item)
                stack.append(item)
    budget.tick(len(seen))
    return FirstLabels(list(letters), list(guards), state_tests)


class Partitions:
    def __init__(self, derivatives: LetterDerivatives) -> None:
        self._derivatives = derivatives
        self._guards = derivatives.guards
        self._cases: dict[Expression, Cases | None] = {}

    def forget(self) -> None:
        self._cases.clear()

    def branches(self, node: Expression, within: Guard) -> Iterator[Move]:
        """The deterministic transitions of `node` on the letters of `within`."""
        guards, step = self._guards, self._derivatives.step
        letters, tests, _ = first_labels(node, self._derivatives.budget)
        for letter in letters:
            if guards.contains(within, letter) and (target := step(node, letter)).kind != ZERO:
                yield letter, 1, target
        if node.named:
            return
        rest = guards.without(within, letters)
        try:
            cases = self._cases_of(node)
        except _TooManyCases:
            cases = None
        if cases is None:
            for minterm in guards.minterms(rest, tests):
                if (target := step(node, guards.example(minterm))).kind != ZERO:
                    yield minterm, 1, target
            return
        for target, guard in cases.items():
            if target.kind != ZERO and not guards.is_empty(shared := guards.meet(guard, rest)):
                yield shared, 1, target

    def _cases_of(self, node: Expression) -> Cases:
        if node not in self._cases:
            try:
                self._cases[node] = self._new_cases(node)
            except _TooManyCases:
                self._cases[node] = None
        cases = self._cases[node]
        if cases is None:
            raise _TooManyCases
        return cases

    def _new_cases(self, node: Expression) -> Cases:
        guards, derivatives, make = self._guards, self._derivatives, self._derivatives.make
        if node.named:
            return {make.zero: guards.everything}
        if node.kind == ATOM and isinstance(node.label, Guard):
            test = guards.unflipped(node.label)
            return {make.empty: test, make.zero: guards.complement(test)}
        if node.kind == NOT:
            return {make.complement(t): guard for t, guard in self._cases_of(node.items[0]).items()}
        if node.kind == UNTIL:
            return self._cases_of(make.unfolded(node))
        if node.kind == AND:
            return self._fold([self._cases_of(item) for item in node.items], make.conjunction)
        lifted = []
        for index in derivatives.parts(node):
            cases: Cases = {}
            for target, guard in self._cases_of(node.items[index]).items():
                whole = make.alt([derivatives.plug(node, index, t) for t in alternatives(target)])
                self._include(cases, whole, guard)
            lifted.append(cases)
        return self._fold(lifted, make.alt)

    def _fold(self, parts: list[Cases], combine: Callable[[list[Expression]], Expression]) -> Cases:
        if len(parts) == 1:
            return parts[0]
        half = len(parts) // 2
        left, right = self._fold(parts[:half], combine), self._fold(parts[half:], combine)
        cases: Cases = {}
        for a, first in left.items():
            for b, second in right.items():
                if not self._guards.is_empty(shared := self._guards.meet(first, second)):
                    self._include(cases, combine([a, b]), shared)
        return cases

    def _include(self, cases: Cases, target: Expression, guard: Guard) -> None:
        cases[target] = self._guards.join_all([cases[target], guard]) if target in cases else guard
        if len(cases) > _MOST_CASES:
            raise _TooManyCases
