"""A* (Hart, Nilsson and Raphael, 1968) for the best words, where the best derivation counts."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count, islice
from math import inf
from typing import Any

from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Ranked, sign_of
from foeil_smt.logic.semirings import MAX_PLUS, BuiltIn
from foeil_smt.logic.system import Letter, Word

Estimate = Callable[[Expression, int], Any]
"""For a state and the steps so far: a value that no ending beats, or None if there is no ending."""


class _Prefix:
    """The beginning of a word. It is interned, so that two derivations of it are seen as one."""

    __slots__ = ("before", "length", "letter")

    def __init__(self, before: _Prefix | None, letter: Letter) -> None:
        self.before = before
        self.letter = letter
        self.length: int = before.length + 1 if before else 0

    def word(self) -> Word:
        letters = []
        prefix = self
        while prefix.before:
            letters.append(prefix.letter)
            prefix = prefix.before
        return tuple(letters[::-1])


def best_paths(
    derivatives: Derivatives,
    semiring: BuiltIn,
    root: Expression,
    lengths: Lengths,
    top: int,
    estimate: Estimate,
    known: Knowledge,
) -> list[Ranked]:
    sign = sign_of(semiring.selects)
    arrivals = _Arrivals(semiring, lengths, top)
    prefixes: dict[tuple[_Prefix, Letter], _Prefix] = {}
    found: dict[_Prefix, Ranked] = {}
    order = count()
    heap: list[tuple[Any, ...]] = []

    def reach(state: Expression, value: Any, prefix: _Prefix) -> None:
        derivatives.budget.tick()
        needed = lengths.least - prefix.length
        steps = max(needed, 0 if state.nullable else state.least)
        if prefix.length + steps > lengths.most or needed > state.most:
            return
        ahead = estimate(state, prefix.length)
        if ahead is None or not arrivals.admit(state, sign * value, prefix):
            return
        if steps == 0:
            heappush(heap, (sign * value, -inf, 0, next(order), None, value, prefix, None))
            if known.best is None or sign * value < sign * known.best.value:
                known.offer_best(Ranked(value, prefix.word()), str(semiring.selects), "automata")
        if prefix.length < lengths.most:
            rank = sign * semiring.times(value, ahead)
            # Of equally promising states, that which is nearest to its end goes first.
            to_go = -prefix.length if arrivals.by_length else steps
            heappush(heap, (rank, to_go, -prefix.length, next(order), state, value, prefix, None))

    reach(root, semiring.one, _Prefix(None, ()))
    while heap and len(found) < top:
        entry = heappop(heap)
        rank, _, _, _, state, value, prefix, moves = entry
        if not found:
            known.offer_bound(sign * rank, str(semiring.selects))
        if state is None:
            found.setdefault(prefix, Ranked(value, prefix.word()))
            continue
        if moves is None:
            derivatives.budget.counts["states"] += 1
            moves = derivatives.moves(state)
        for label, weight, target in moves:
            for letter in islice(derivatives.guards.letters(label), top):
                if (prefix, letter) not in prefixes:
                    prefixes[prefix, letter] = _Prefix(prefix, letter)
                reach(target, semiring.times(value, weight), prefixes[prefix, letter])
            if heap and heap[0][:2] < entry[:2]:
                heappush(heap, (*entry[:-1], moves))
                break
    return list(found.values())


class _Arrivals:
    """Turns a prefix away from a state that `top` other prefixes, no worse, have reached."""

    def __init__(self, semiring: BuiltIn, lengths: Lengths, top: int) -> None:
        self._lengths = lengths
        self._top = top
        # Where steps add value, a longer prefix is no rival of a shorter one.
        self.by_length = lengths.bounded and semiring is MAX_PLUS
        self._ranks: dict[tuple[Expression, int], dict[_Prefix, Any]] = {}

    def admit(self, state: Expression, rank: Any, prefix: _Prefix) -> bool:
        progress = prefix.length if self.by_length else min(prefix.length, self._lengths.least)
        ranks = self._ranks.setdefault((state, progress), {})
        if prefix in ranks and ranks[prefix] <= rank:
            return False
        room = prefix.length if self._lengths.bounded else self._lengths.most
        if sum(r <= rank and other.length <= room for other, r in ranks.items()) >= self._top:
            return False
        ranks[prefix] = rank
        return True
