"""The weight of one derivation of a word, found depth first.

Where the operands of a wide shuffle share letters, the ways to deal them are far too many to add
up. To replay a witness one is enough, and the first few tries usually find it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.terms import Term
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.values.valuation import Subword, Valuation


class FirstDerivation(Valuation):
    def __init__(self, semiring: Semiring[Any], derivatives: Brzozowski) -> None:
        super().__init__(semiring, derivatives)
        self._first_suffices = True

    def _deal(
        self, operands: Sequence[Term], later: Sequence[int], steps: Subword, optional: bool
    ) -> Any:
        semiring = self.semiring
        hopeless: set[tuple[int, Subword]] = set()

        def deal_from(index: int, remaining: Subword) -> Any:
            if index == len(operands) or (index, remaining) in hopeless:
                return semiring.zero if remaining or index < len(operands) else semiring.one
            for hand in self._hands(operands[index], remaining, later[index], optional):
                taken = tuple([remaining[i] for i in sorted(hand)])
                value = self.on(operands[index], taken) if taken else semiring.one
                if value != semiring.zero:
                    rest = tuple([step for i, step in enumerate(remaining) if i not in hand])
                    if (others := deal_from(index + 1, rest)) != semiring.zero:
                        return semiring.times(value, others)
            hopeless.add((index, remaining))
            return semiring.zero

        return deal_from(0, steps)

    def _hands(self, term: Term, steps: Subword, others: int, optional: bool) -> Iterator[set[int]]:
        """All that only `term` can take, with ever more of what `others` could take too."""
        self._budget.tick(1 + len(steps) // 4)
        own = self._hand(term)
        bits = [self._bits[self.letters[step]] for step in steps]
        forced = {i for i, bit in enumerate(bits) if not bit & others}
        shared = [i for i, bit in enumerate(bits) if bit & others and bit & own]
        most = int(min(term.most - len(forced), len(shared)))
        if optional and not forced:
            yield forced
        for size in range(max(term.least - len(forced), 0), most + 1):
            for chosen in combinations(shared, size):
                yield forced.union(chosen)
