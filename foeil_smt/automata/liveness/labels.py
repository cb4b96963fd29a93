"""Which tests a step passes, as bits. What its letter alone decides is worked out once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.exprs import ONE, ZERO, Expr
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import READING, Kind, Term, allows, subterms

_Check = Callable[[Vector, Vector], int]
_Residue = Expr | _Check
"""What a letter leaves of a test: a condition after the step, or a function of both vectors."""


class Labels:
    def __init__(self, workspace: Workspace, tests: Sequence[Term]) -> None:
        self._states, self._budget, self._tests = workspace.system.states, workspace.budget, tests
        self._watching: dict[int, list[int]] = {}
        for number, test in enumerate(tests):
            leaves = list(self._budget.each(subterms([test])))
            for port in {p for t in leaves for p in (*t.letter, *dict(t.options))}:
                self._watching.setdefault(port, []).append(number)
        self._usual = [self._residue(test, (), {}) for test in tests]
        self._known: dict[Letter, tuple[int, list[tuple[int, _Check]]]] = {}

    def of(self, before: Vector, letter: Letter, after: Vector) -> int:
        bits, checks = self._known.get(letter) or self._prepare(letter)
        for bit, check in checks:
            if check(before, after):
                bits |= bit
        return bits

    def _prepare(self, letter: Letter) -> tuple[int, list[tuple[int, _Check]]]:
        residues = list(self._usual)
        for number in {n for port in letter for n in self._watching.get(port, ())}:
            residues[number] = self._residue(self._tests[number], letter, {})
        self._budget.tick(1 + len(residues) // 16)
        own = [(1 << n, residue) for n, residue in enumerate(residues) if residue is not ZERO]
        self._known[letter] = (
            sum([bit for bit, residue in own if residue is ONE]),
            [(bit, self._check(residue)) for bit, residue in own if residue is not ONE],
        )
        return self._known[letter]

    def _check(self, residue: _Residue) -> _Check:
        if not isinstance(residue, Expr):
            return residue
        holds = self._states.reader(residue)
        return lambda _, after: holds(after)

    def _residue(self, test: Term, letter: Letter, known: dict[Term, _Residue]) -> _Residue:
        if test not in known:
            self._budget.tick()
            known[test] = self._new_residue(test, letter, known) if test.least == 1 else ZERO
        return known[test]

    def _new_residue(self, test: Term, letter: Letter, known: dict[Term, _Residue]) -> _Residue:
        kind, exprs = test.kind, self._states.exprs
        if kind is Kind.BEFORE:
            holds = self._states.reader(test.condition)
            return lambda before, _: holds(before)
        if kind in READING:
            return test.condition
        if kind is Kind.PORT:
            return ONE if test.letter[0] in letter else ZERO
        if kind in (Kind.EXACT, Kind.CHOICE):
            return ONE if letter and allows(test, letter) else ZERO
        parts = [self._residue(operand, letter, known) for operand in test.operands]
        if kind is Kind.NOT:
            (inner,) = parts
            return exprs.negation(inner) if isinstance(inner, Expr) else lambda *v: not inner(*v)
        every = kind in (Kind.AND, Kind.ANY, Kind.CONSTANT)
        plain = (exprs.all_of if every else exprs.any_of)([p for p in parts if isinstance(p, Expr)])
        others = [part for part in parts if not isinstance(part, Expr)]
        if not others or plain is (ZERO if every else ONE):
            return plain
        checks, combine = [self._check(plain), *others], all if every else any
        return lambda before, after: combine([check(before, after) for check in checks])
