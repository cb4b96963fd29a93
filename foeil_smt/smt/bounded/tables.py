"""Static bounds: the lengths that a term's words may have, and its best derivation of each.

They are exact without `&` and `not`, and optimistic with them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from foeil_smt.budget import Budget
from foeil_smt.logic.engine_interface import sign_of
from foeil_smt.logic.semirings import BuiltIn
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Kind, Term


class Entry(NamedTuple):
    """`steps` is a letter's term, a number of unknown steps, or a tuple of such."""

    weight: Any
    steps: Any

    def sketch(self) -> list[Letter | None]:
        letters: list[Letter | None] = []
        stack = [self.steps]
        while stack:
            top = stack.pop()
            if isinstance(top, tuple):
                stack += reversed(top)
            else:
                letters += [top.letter] if isinstance(top, Term) else [None] * top
        return letters


Table = dict[int, Entry]


class Tables:
    """Weights are ignored if `semiring` is None."""

    def __init__(self, semiring: BuiltIn | None, goal: str, horizon: int, budget: Budget) -> None:
        self._semiring = semiring
        self._one = semiring.one if semiring else 0
        self._sign = sign_of(goal)
        self._horizon = horizon
        self._budget = budget
        self._tables: dict[Term, Table] = {}

    def of(self, term: Term) -> Table:
        if term not in self._tables:
            self._tables[term] = self._table(term) if term.least <= self._horizon else {}
        return self._tables[term]

    def _table(self, term: Term) -> Table:
        weight = term.weight if self._semiring and term.weight is not None else self._one
        if term.kind is Kind.EXACT:
            return {1: Entry(weight, term)}
        if not term.operands or not (term.named or term.weighted):
            lengths = range(term.least, int(min(term.most, self._horizon)) + 1)
            return {length: Entry(weight, length) for length in self._budget.each(lengths)}
        operands = term.operands
        if term.kind is Kind.AND:
            operands = tuple(sorted(operands, key=lambda operand: not operand.named))
        total, *parts = [self.of(operand) for operand in operands]
        if term.kind is Kind.PLUS:
            return self._iterated(total)
        for part in parts:
            self._budget.tick(1 + len(total))
            if term.kind is Kind.AND:
                total = {
                    length: Entry(self._times(entry.weight, part[length].weight), entry.steps)
                    for length, entry in total.items()
                    if length in part
                }
                continue
            joined: Table = {}
            if term.kind not in (Kind.SEQUENCE, Kind.SHUFFLE):
                joined = dict(total)
                for length, entry in part.items():
                    self._offer(joined, length, entry)
            if term.kind is not Kind.OR:
                # A shuffle has the lengths and weights of a sequence, and all its words.
                for length, entry in total.items():
                    self._append(joined, length, entry, part)
            total = joined
        return total

    def _iterated(self, body: Table) -> Table:
        total = dict(body)
        for length in self._budget.each(range(1, self._horizon if body else 0)):
            if length in total:
                self._append(total, length, total[length], body)
        return total

    def _append(self, table: Table, length: int, first: Entry, seconds: Table) -> None:
        self._budget.tick(1 + len(seconds))
        for more, second in seconds.items():
            if length + more <= self._horizon and (self._semiring or length + more not in table):
                both = Entry(self._times(first.weight, second.weight), (first.steps, second.steps))
                self._offer(table, length + more, both)

    def _times(self, a: Any, b: Any) -> Any:
        return self._semiring.times(a, b) if self._semiring else a

    def _offer(self, table: Table, length: int, entry: Entry) -> None:
        if length not in table or self._sign * entry.weight < self._sign * table[length].weight:
            table[length] = entry
