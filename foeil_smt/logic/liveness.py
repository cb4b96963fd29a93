"""The questions about endless runs as the engines get them, and what they return.

A test is a Boolean term that is read on one step at a time.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple, Protocol

from foeil_smt.logic.ltl import Ltl, tests_in
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Term
from foeil_smt.support.numerals import Number


class Fairness(NamedTuple):
    test: Term
    strong: bool


class Liveness(NamedTuple):
    """A fair, complete run that satisfies one of the `violations` is sought."""

    violations: list[Ltl]
    fairness: list[Fairness]

    @property
    def tests(self) -> list[Term]:
        return list(dict.fromkeys([*tests_in(self.violations), *[f.test for f in self.fairness]]))


class Lasso(NamedTuple):
    """The prefix, and then the loop for ever. Without a loop it is a finite run."""

    prefix: Word
    loop: Word

    @property
    def word(self) -> Word:
        return self.prefix + self.loop


class Aim(NamedTuple):
    test: Term
    of_states: bool
    """Whether it reads only states and variables, so that it may hold without a step."""


class LostAims(NamedTuple):
    """A partial run, and the indices of the aims that cannot be reached after it."""

    word: Word
    aims: list[int]


class BestLoop(NamedTuple):
    lasso: Lasso
    ratio: Number | None
    """None if the loop has a cost but no counted step, which makes the ratio unbounded."""
    detour: Word = ()
    """For an unbounded ratio: another loop from the same state, which has a counted step."""


class Tracker(Protocol):
    """Follows a partial run, for the replay of the other engine's lasso.

    Equal states have the same futures, and there are finitely many.
    """

    start: Hashable

    def after(self, state: Hashable, letter: Letter) -> Hashable | None:
        """None if the step does not extend the partial run."""

    def is_enabled(self, state: Hashable, test: Term) -> bool: ...
