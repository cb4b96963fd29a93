"""Ground LTL in negation normal form, read on endless runs and on finite ones alike.

NEXT and UNTIL need a further position, and WEAK_NEXT and RELEASE are content with the end of a run.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any

from foeil_smt.logic.terms import ANY, FALSE, TRUE, Term


class Connective(Enum):
    HOLDS = auto()  # The step at this position satisfies `test`.
    FAILS = auto()
    AND = auto()
    OR = auto()
    NEXT = auto()
    WEAK_NEXT = auto()
    UNTIL = auto()
    RELEASE = auto()


class Ltl:
    __slots__ = ("connective", "operands", "test")

    def __init__(self, connective: Connective, operands: tuple[Ltl, ...], test: Term = ANY) -> None:
        self.connective = connective
        self.operands = operands
        self.test = test


TOP, BOTTOM = Ltl(Connective.AND, ()), Ltl(Connective.OR, ())


class LtlFactory:
    """Interns formulas, and simplifies by laws that hold on finite runs too."""

    def __init__(self) -> None:
        self._cases: dict[Ltl, list[Ltl]] = {}
        self._interned: dict[tuple[Any, ...], Ltl] = {}

    def step(self, test: Term, holds: bool) -> Ltl:
        if test is FALSE or test is TRUE or test is ANY:
            return TOP if holds == (test is not FALSE) else BOTTOM
        return self._node(Connective.HOLDS if holds else Connective.FAILS, (), test)

    def junction(self, operands: Iterable[Ltl], *, every: bool) -> Ltl:
        neutral, decisive = (TOP, BOTTOM) if every else (BOTTOM, TOP)
        parts: dict[Ltl, None] = {}
        for operand in operands:
            if operand is decisive:
                return decisive
            is_alike = operand.connective is neutral.connective
            parts |= dict.fromkeys(operand.operands if is_alike else [operand])
        if len(parts) < 2:
            return next(iter(parts), neutral)
        return self._node(neutral.connective, tuple(parts))

    def next(self, operand: Ltl, *, strong: bool) -> Ltl:
        if operand is (BOTTOM if strong else TOP):
            return operand
        return self._node(Connective.NEXT if strong else Connective.WEAK_NEXT, (operand,))

    def until(self, before: Ltl, goal: Ltl) -> Ltl:
        return self._binary(Connective.UNTIL, before, goal, TOP, BOTTOM)

    def release(self, releaser: Ltl, kept: Ltl) -> Ltl:
        return self._binary(Connective.RELEASE, releaser, kept, BOTTOM, TOP)

    def _binary(self, connective: Connective, left: Ltl, right: Ltl, free: Ltl, now: Ltl) -> Ltl:
        """With `free` on its left it is `eventually` or `always`, and with `now` just its right."""
        if left is now or left is right or right is TOP or right is BOTTOM:
            return right
        if right.connective is connective and right.operands[0] in (free, left):
            return right
        if right.connective is connective and left is free:
            return self._binary(connective, free, right.operands[1], free, now)
        return self._node(connective, (left, right))

    def cases(self, formula: Ltl) -> list[Ltl]:
        """Formulas whose disjunction this is, so that each can have a small automaton."""
        if formula not in self._cases:
            found = [formula]
            if formula.connective is Connective.OR:
                found = [case for operand in formula.operands for case in self.cases(operand)]
            elif formula.connective is Connective.UNTIL and formula.operands[0] is TOP:
                found = [self.until(TOP, case) for case in self.cases(formula.operands[1])]
            self._cases[formula] = list(dict.fromkeys(found))
        return self._cases[formula]

    def _node(self, connective: Connective, operands: tuple[Ltl, ...], test: Term = ANY) -> Ltl:
        key = connective, operands, test
        if key not in self._interned:
            self._interned[key] = Ltl(*key)
        return self._interned[key]


def subformulas(roots: Iterable[Ltl]) -> list[Ltl]:
    """Each distinct subformula once, and after its operands."""
    found: dict[Ltl, None] = {}

    def visit(formula: Ltl) -> None:
        if formula not in found:
            for operand in formula.operands:
                visit(operand)
            found[formula] = None

    for root in roots:
        visit(root)
    return list(found)


def tests_in(roots: Iterable[Ltl]) -> list[Term]:
    return list(dict.fromkeys([part.test for part in subformulas(roots) if part.test is not ANY]))
