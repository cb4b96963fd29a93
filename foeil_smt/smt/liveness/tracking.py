"""Follows a partial run by its Brzozowski derivatives, to replay a lasso."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Kind, Term, subterms
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.minterms import Step

_State = tuple[Term, Vector]


class DerivativeTracker:
    def __init__(self, derivatives: Brzozowski, term: Term) -> None:
        self._derivatives = derivatives
        self._states = derivatives.workspace.system.states
        self.start: Hashable = term, self._states.initial
        named = subterms([term]) if term.named else ()
        self._letters = list(dict.fromkeys([t.letter for t in named if t.kind is Kind.EXACT]))
        self._is_named = term.named
        self._running: dict[Vector, list[Step]] = {}
        self._rests: dict[tuple[Term, Step], Term | None] = {}

    def after(self, state: Any, letter: Letter) -> _State | None:
        term, before = state
        if (after := self._states.after(before, letter)) is None:
            return None
        rest = self._rest(term, Step(letter, before, after))
        return (rest, after) if rest else None

    def _rest(self, term: Term, step: Step) -> Term | None:
        if (term, step) not in self._rests:
            derivative = self._derivatives.after(term, step, {}, {})
            self._rests[term, step] = (
                derivative[1] if self._derivatives.is_live(derivative) else None
            )
        return self._rests[term, step]

    def is_enabled(self, state: Any, test: Term) -> bool:
        (term, vector), derivatives = state, self._derivatives
        if not self._is_named:
            return any(
                derivatives.is_live(d) for _, d in derivatives.successors(term, vector, test)
            )
        if vector not in self._running:
            letters = derivatives.budget.each(self._letters)
            ends = [(letter, self._states.after(vector, letter)) for letter in letters]
            self._running[vector] = [Step(x, vector, end) for x, end in ends if end is not None]
        passing = (s for s in self._running[vector] if derivatives.steps.holds(test, s, {}))
        return any(self._rest(term, step) for step in passing)
