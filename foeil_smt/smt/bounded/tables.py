"""Static bounds: the lengths that a term's words may have, and its best derivation of each.

They are exact without `&` and `not`, and optimistic with them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from foeil_smt.logic.engine_interface import sign_of
from foeil_smt.logic.semirings import BuiltIn
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.support.budget import Budget


class Entry(NamedTuple):
    """A best derivation. `steps` is a letter's term, a number of unknown steps, or a tuple."""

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


def spelling_order(conjunct: Term) -> tuple[bool, bool]:
    """First comes a conjunct from which the letters can be read."""
    return not conjunct.named, conjunct.kind is Kind.PREFIX


def best_weight(choice: Term, semiring: BuiltIn, sign: int) -> Any:
    """A bound on the weight of a CHOICE, in which each option counts only if it helps."""
    best = semiring.one if choice.weight is None else choice.weight
    for _, weight in choice.options:
        if weight is not None and sign * (taken := semiring.times(best, weight)) < sign * best:
            best = taken
    return best


class Tables:
    """Each term's best entry at each length. Weights are ignored if `semiring` is None.

    If `open_ended`, the entry at the horizon is for all lengths from there on. That needs weights
    by which a further step never makes a derivation better.
    """

    def __init__(
        self,
        semiring: BuiltIn | None,
        goal: str,
        horizon: int,
        budget: Budget,
        *,
        open_ended: bool = False,
    ) -> None:
        self._open_ended = open_ended
        self._semiring = semiring
        self._one = semiring.one if semiring else 0
        self._sign = sign_of(goal)
        self._horizon = horizon
        self._budget = budget
        self._tables: dict[Term, Table] = {}

    def of(self, term: Term) -> Table:
        if term not in self._tables:
            fits = self._open_ended or term.least <= self._horizon
            self._tables[term] = self._table(term) if fits else {}
        return self._tables[term]

    def _table(self, term: Term) -> Table:
        weight = term.weight if self._semiring and term.weight is not None else self._one
        if term.options and self._semiring:
            weight = best_weight(term, self._semiring, self._sign)
        if term.kind is Kind.EXACT:
            return {1: Entry(weight, term)}
        if not term.operands or not (term.named or term.weighted) or term.kind is Kind.PREFIX:
            lengths = range(min(term.least, self._horizon), int(min(term.most, self._horizon)) + 1)
            return {length: Entry(weight, length) for length in self._budget.each(lengths)}
        operands = term.operands
        if term.kind is Kind.AND:
            operands = tuple(sorted(operands, key=spelling_order))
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
            total = min(length + more, self._horizon) if self._open_ended else length + more
            if total <= self._horizon and (self._semiring or total not in table):
                both = Entry(self._times(first.weight, second.weight), (first.steps, second.steps))
                self._offer(table, total, both)

    def _times(self, a: Any, b: Any) -> Any:
        return self._semiring.times(a, b) if self._semiring else a

    def _offer(self, table: Table, length: int, entry: Entry) -> None:
        if length not in table or self._sign * entry.weight < self._sign * table[length].weight:
            table[length] = entry
