"""Conditions on one step that test the states after it, as well as its ports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from foeil_smt.automata.guards import Guard, Guards
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.support.budget import Budget

_ALL_KNOWN = -1


class StateTest:
    """That all of `parts` hold, or with `negated` that not all do. A number is a fact."""

    __slots__ = ("_asked", "_verdict", "facts", "guards", "negated", "parts")

    def __init__(self, parts: Sequence[StateTest | Guard | int], *, negated: bool = False) -> None:
        self.parts = parts
        self.negated = negated
        self.facts = 0
        self.guards: dict[Guard, None] = {}
        for part in parts:
            if isinstance(part, StateTest):
                self.facts |= part.facts
                self.guards |= part.guards
            elif isinstance(part, Guard):
                self.guards[part] = None
            else:
                self.facts |= 1 << part
        # Tests share their parts, so each remembers its last answer.
        self._asked: tuple[Letter, Vector, int] | None = None
        self._verdict: bool | int = False

    def verdict(
        self, guards: Guards, letter: Letter, after: Vector, known: int = _ALL_KNOWN
    ) -> bool | int:
        """True or False, or else a fact outside the mask `known` on which it depends."""
        if self._asked != (letter, after, known):
            verdict: bool | int = True
            for part in self.parts:
                if isinstance(part, StateTest):
                    own = part.verdict(guards, letter, after, known)
                elif isinstance(part, Guard):
                    own = guards.contains(part, letter)
                else:
                    own = after >> part & 1 == 1 if known >> part & 1 else part
                if own is False or verdict is True:
                    verdict = own
                if own is False:
                    break
            self._asked = letter, after, known
            self._verdict = verdict != self.negated if isinstance(verdict, bool) else verdict
        return self._verdict


def telling_vectors(
    tests: Sequence[StateTest], letter: Letter, guards: Guards, budget: Budget
) -> Iterator[Vector]:
    """States that give the tests, on this letter, each combination of verdicts that any give."""
    seen: set[tuple[bool | int, ...]] = set()
    stack = [(0, 0)]
    while stack:
        vector, known = stack.pop()
        budget.tick(len(tests))
        verdicts = tuple([test.verdict(guards, letter, vector, known) for test in tests])
        wanted = next((v for v in verdicts if not isinstance(v, bool)), None)
        if wanted is not None:
            facts = guards.states.siblings(wanted)
            known |= ((1 << len(facts)) - 1) << facts.start
            stack += [(vector | 1 << fact, known) for fact in facts]
        elif verdicts not in seen:
            seen.add(verdicts)
            yield vector
