"""Replays a lasso: the other engine follows the formula, and the definitions read the property."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Letter, word_text
from foeil_smt.logic.terms import ANY, Term
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.errors import Disagreement
from foeil_smt.syntax import tree


class ReplayedRun:
    """A lasso, unrolled until its whole state repeats. Raises if it is no partial run."""

    def __init__(self, question: Question, lasso: Lasso, finder: str) -> None:
        self._question, self._lasso, self._finder = question, lasso, finder
        self.judge = "smt" if finder == "automata" else "automata"
        self._tracker = question.engine(self.judge).tracker(question.terms[0])
        self._evaluator = Evaluator(question.system, BOOLEAN, question.budget)
        self._states = [self._tracker.start]
        self._vectors = [question.system.states.initial]
        self._letters: list[Letter] = []
        self._truths: dict[tuple[object, ...], list[bool]] = {}
        for letter in lasso.prefix:
            self._take(letter)
        rounds: dict[Hashable, int] = {}
        while self._states[-1] not in rounds:
            rounds[self._states[-1]] = len(self._letters)
            for letter in lasso.loop:
                self._take(letter)
        self.loop = range(rounds[self._states[-1]], len(self._letters))
        """The positions that repeat for ever."""

    def failure(self, what: str) -> Disagreement:
        prefix, loop = (word_text(self._question.system.spell_word(w)) for w in self._lasso)
        return Disagreement(
            f"a run from the {self._finder} engine failed its replay: {what}, "
            f"after {prefix or 'no step'}" + f" and the loop {loop}" * bool(loop)
        )

    def _take(self, letter: Letter) -> None:
        is_an_interaction = letter and self._question.system.letter(letter) == letter
        vector = self._evaluator.after(self._vectors[-1], letter) if is_an_interaction else None
        if vector is None or (state := self._tracker.after(self._states[-1], letter)) is None:
            raise self.failure(f"step {len(self._letters) + 1} is not possible")
        self._states.append(state)
        self._vectors.append(vector)
        self._letters.append(letter)

    def is_enabled(self, position: int, test: Term = ANY) -> bool:
        """Whether such a step can be taken before the step at this position, or at the end."""
        return self._tracker.is_enabled(self._states[position], test)

    @cached_property
    def looping_states(self) -> list[int]:
        """A position for each state of the loop."""
        return list({self._states[position]: position for position in self.loop}.values())

    def passes(self, position: int, part: Part) -> bool:
        """Whether the step at a position satisfies an interaction formula."""
        step = self._vectors[position], self._letters[position], self._vectors[position + 1]
        return self._evaluator.holds_of_step(part.formula, step, tuple(part.environment.items()))

    def holds_at_the_end(self, part: Part) -> bool:
        """For a formula that reads only states and variables."""
        step = self._vectors[-1], (), self._vectors[-1]
        return self._evaluator.holds_of_step(part.formula, step, tuple(part.environment.items()))

    def is_fair_to(self, step: Part, *, strong: bool) -> bool:
        if not self.loop or any(self.passes(position, step) for position in self.loop):
            return True
        enabled = (self.is_enabled(position, step.term) for position in self.looping_states)
        return not (any(enabled) if strong else all(enabled))

    def satisfies(self, part: Part) -> bool:
        """The empty run has no first position, at which anything could hold."""
        return bool(self._letters) and self._truths_of(part)[0]

    def _truths_of(self, part: Part) -> list[bool]:
        if part.key not in self._truths:
            self._question.budget.tick(1 + len(self._letters) // 8)
            self._truths[part.key] = self._new_truths(part)
        return self._truths[part.key]

    def _new_truths(self, part: Part) -> list[bool]:
        name, positions = part.operator, range(len(self._letters))
        if not tree.has_temporal_operator(part.formula):
            return [self.passes(position, part) for position in positions]
        parts = [self._truths_of(operand) for operand in part.operands()]
        if name in ("&", "forall", "|", "exists"):
            combine = all if name in ("&", "forall") else any
            return [combine([own[position] for own in parts]) for position in positions]
        first, last, everywhere = parts[0], parts[-1], [True] * len(positions)
        match name:
            case "not" | "!":
                return _negated(first)
            case "->":
                return [not a or b for a, b in zip(first, last, strict=True)]
            case "nextstep":
                return [*first[1:], bool(self.loop) and first[self.loop.start]]
            case "eventually":
                return self._until(everywhere, first)
            case "until":
                return self._until(first, last)
            case "never":
                return _negated(self._until(everywhere, first))
            case "always" | "unless":
                always = _negated(self._until(everywhere, _negated(first)))
                until = self._until(first, last) if name == "unless" else always
                return [a or b for a, b in zip(always, until, strict=True)]
        return first

    def _until(self, before: list[bool], goal: list[bool]) -> list[bool]:
        """Backwards, and twice round the loop, whose end leads to its start."""
        truths, later = [False] * len(goal), False
        for position in [*reversed(self.loop), *reversed(range(len(goal)))]:
            later = truths[position] = goal[position] or (before[position] and later)
        return truths


def _negated(truths: list[bool]) -> list[bool]:
    return [not truth for truth in truths]
