"""Conformance of a running system, one interaction at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Letter
from foeil_smt.queries.explanations.obstacles import blockage
from foeil_smt.queries.fields import SpelledWord
from foeil_smt.queries.requests.options import positive
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import OutOfBudget, UsageError
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import Specification
from foeil_smt.traces.layout import Layout
from foeil_smt.traces.log import Log
from foeil_smt.traces.reading import InteractionReader, log_name


class Allowed(list[list[str]]):
    """A list of interactions that knows, and shows, whether a limit has cut it off."""

    more = False

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + (", ...]" if self.more else "]")


class Monitor:
    """Checks a running system, in memory that does not grow with its trace.

    It is made by `Model.monitor`. Use it from one thread.

    `status` is `accepted` (the trace may end here), `incomplete` (it can still be completed),
    `failed` (no continuation can succeed), or `unknown` (not accepted yet, and the timeout came
    before it was known which of the last two holds). `blocked` tells of the first step that the
    components' states did not allow. `warnings` tells of doubtful names, such as two instances
    that differ only in letter case.
    """

    def __init__(self, specification: Specification, request: Request) -> None:
        if request.engine in ("smt", "both") or request.lengths != Lengths():
            raise UsageError("a monitor runs on the automata engine, with no bound on length")
        self.steps = 0
        self.status = "unknown"
        self.blocked: dict[str, Any] | None = None
        self.warnings: list[str] = []
        self._budget = request.budget()
        with self._working():
            question = Question(specification, request, self._budget, [])
            self._follower = question.automata.boolean_follower(question.terms[0])
            self._update_status()
        self._system = question.system
        self._vector = question.system.states.initial
        self._reader = InteractionReader(
            Log(log_name(None), question.system, Layout(), Budget(), self.warnings)
        )
        # As in `accepts`, a formula without a word fails at the first step.
        self.failed_at = 1 if self.status == "failed" else None

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Gives each call the whole timeout."""
        self._budget.restart()
        with deep_recursion():
            yield

    def step(self, interaction: str | Iterable[str]) -> str:
        """Take one interaction and return the status. After an error the monitor is unchanged."""
        letter = self._reader.read(interaction, self.steps + 1)
        follower, before = self._follower, self.status
        with self._working():
            follower.advance(letter)
            self.steps += 1
            self._update_status()
            follower.tidy()
        if self.status == "failed" and (before in ("accepted", "incomplete") or self.steps == 1):
            self.failed_at = self.steps
        if self._system.states and not self.blocked:
            self._move(letter)
        return self.status

    def _move(self, letter: Letter) -> None:
        after = self._system.states.after(self._vector, letter)
        if after is None:
            found = blockage(self._system, self._vector, letter, self.steps, self.steps)
            self.blocked = self._reader.case.renamed(found)
        else:
            self._vector = after

    def _spelled(self, word: Iterable[Letter]) -> SpelledWord:
        return list(self._reader.case.renamed(self._system.spell_word(word)))

    def _update_status(self) -> None:
        follower = self._follower
        if self.status != "failed":
            self.status = "accepted" if follower.value() else "unknown"
        if self.status == "unknown":
            with suppress(OutOfBudget):
                self.status = "incomplete" if follower.can_succeed(follower.state) else "failed"

    def allowed(self, limit: int = 10) -> Allowed:
        """Up to `limit` interactions that may come next. Its `more` says if there are others."""
        with self._working():
            letters = self._follower.allowed(self._follower.state, positive(limit, "the limit") + 1)
        allowed = Allowed(self._spelled(letters[:limit]))
        allowed.more = len(letters) > limit
        return allowed

    def completion(self) -> SpelledWord | None:
        """A shortest accepted continuation: empty if none is needed, None if none exists."""
        with self._working():
            word = self._follower.completion(self._follower.state)
        return None if word is None else self._spelled(word)
