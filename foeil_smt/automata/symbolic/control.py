"""The control automaton: the sequences, choices and loops of a term, as one table.

It is made by Thompson's construction (1968) and the subset construction.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise

from foeil_smt.automata.symbolic.tables import Table, explored, minimal, trimmed
from foeil_smt.logic.terms import ANY, TRUE, Kind, Term
from foeil_smt.support.budget import Budget

_MOST_ROWS = 50_000
_START, _END = 0, 1

Symbols = Callable[[Term], Sequence[Hashable]]
"""For a single step, a shuffle or a constraint: what stands for it in the table."""


def control_table(term: Term, symbols: Symbols, budget: Budget) -> Table:
    """Tabulate the term. The table has the same strings of symbols, and so the same least cost."""
    paths = _Paths(symbols, budget)
    paths.add(term, _START, _END)
    table = explored(paths.closure(frozenset([_START])), paths.row, lambda s: _END in s, _MOST_ROWS)
    return minimal(trimmed(table), budget)


class _Paths:
    """Thompson's automaton. A term adds no arc into its first node, and none out of its last."""

    def __init__(self, symbols: Symbols, budget: Budget) -> None:
        self._symbols = symbols
        self._budget = budget
        self._arcs: list[list[tuple[Sequence[Hashable], int]]] = [[], []]
        self._skips: list[list[int]] = [[], []]
        self._closures: dict[frozenset[int], frozenset[int]] = {}

    def _node(self) -> int:
        self._arcs.append([])
        self._skips.append([])
        return len(self._arcs) - 1

    def add(self, term: Term, first: int, last: int) -> None:
        self._budget.tick()
        kind = term.kind if term.most > 1 else None
        if kind in (Kind.OR, Kind.TEST):
            for operand in term.operands:
                self.add(operand, first, last)
        elif kind is Kind.SEQUENCE:
            nodes = [first, *[self._node() for _ in term.operands[1:]], last]
            for operand, ends in zip(term.operands, pairwise(nodes), strict=True):
                self.add(operand, *ends)
        elif kind is Kind.PLUS or term is TRUE:
            start, end = self._node(), self._node()
            self._skips[first].append(start)
            self._skips[end] += [start, last]
            self.add(ANY if term is TRUE else term.operands[0], start, end)
        elif kind is Kind.SOME_SEQUENCE:
            passed = self._node()
            for operand in term.operands:
                start, end = self._node(), self._node()
                self._skips[first].append(start)
                self._skips[passed] += [start, end]
                self.add(operand, start, passed := end)
            self._skips[passed].append(last)
        else:
            self._arcs[first].append((self._symbols(term), last))

    def closure(self, nodes: frozenset[int]) -> frozenset[int]:
        if nodes not in self._closures:
            seen, stack = set(nodes), list(nodes)
            while stack:
                fresh = set(self._skips[stack.pop()]) - seen
                seen |= fresh
                stack += fresh
            self._budget.tick(len(seen))
            self._closures[nodes] = frozenset([n for n in seen if self._arcs[n] or n == _END])
        return self._closures[nodes]

    def row(self, nodes: frozenset[int]) -> dict[Hashable, frozenset[int]]:
        targets: dict[Hashable, list[int]] = {}
        for node in sorted(nodes):
            for symbols, target in self._arcs[node]:
                self._budget.tick(len(symbols))
                for symbol in symbols:
                    targets.setdefault(symbol, []).append(target)
        return {symbol: self.closure(frozenset(own)) for symbol, own in targets.items()}
