"""A query with its options checked: all that is needed to answer it, in another process too."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from foeil_smt.logic.engine_interface import Lengths, Tuning
from foeil_smt.logic.semirings import (
    BOOLEAN,
    MAX_PLUS,
    MIN_PLUS,
    Semiring,
    semiring_named,
)
from foeil_smt.logic.system import System, system_of
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import Place, UsageError
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE
from foeil_smt.syntax.interpreter import Value
from foeil_smt.syntax.resolver import Specification
from foeil_smt.traces.layout import Layout

DEFAULT_TIMEOUT = 60


class OpenRange(NamedTuple):
    least: int


class MissingBound(UsageError):
    """The query cannot be asked about all lengths."""


@dataclass
class Request:
    query: str
    formulas: tuple[str, ...]
    instances: dict[str, int]
    weights: dict[tuple[str, str], Any]
    constants: dict[str, Value] = field(default_factory=dict)
    """Those that override the model's."""
    open: dict[str, int] = field(default_factory=dict)
    """The least count of each type whose range is open. `instances` has these too."""
    semiring: Semiring[Any] = BOOLEAN
    weighted: bool = False
    """Whether the question is about values, as it may be in the Boolean semiring too."""
    lengths: Lengths = field(default_factory=Lengths)
    engine: str = "auto"
    tuning: Tuning = field(default_factory=Tuning)
    timeout: float = DEFAULT_TIMEOUT
    already_spent: float = 0
    head_start: float = 0.25
    """Seconds before the SMT engine joins the race. If negative, the automata engine waits."""
    max_memory: float | None = None
    max_ground_size: int = DEFAULT_GROUND_SIZE
    explain: bool = True
    strict: bool = False
    certificate: bool = False
    progress: Callable[[dict[str, Any]], None] | None = None
    goal: str | None = None
    limit: int | None = None
    """How many words or steps the query should return."""
    steps: int = 0
    seed: int | None = None
    cover: bool = False
    of_endless_runs: bool = False
    """Whether the formulas after the first are for the query to ground."""
    any_word: bool = False
    format: str | None = None
    check: int | None = None
    """The index of the model's check that the formulas come from, for places in its file."""
    word: Any = None
    trace: str | os.PathLike[str] | None = None
    layout: Layout = field(default_factory=Layout)

    @property
    def first_engine(self) -> str:
        return "smt" if self.engine == "smt" else "automata"

    def weigh_in(self, chosen: Semiring[Any] | None, specification: Specification) -> None:
        """Read the weights in the chosen semiring, or else the file's, or else a tropical one."""
        if chosen is None and specification.semiring:
            chosen = semiring_named(specification.semiring.name)
        self.semiring = chosen or (MAX_PLUS if self.goal == "max" else MIN_PLUS)
        self.weighted = True

    def set_counts(self, counts: Mapping[str, int | OpenRange]) -> None:
        self.open = {name: least for name, least in self.open.items() if name not in counts}
        self.open |= {name: n.least for name, n in counts.items() if isinstance(n, OpenRange)}
        numbers = {name: n for name, n in counts.items() if isinstance(n, int)}
        self.instances = self.instances | numbers | self.open

    def refuse_open_ranges(self, asker: str, place: Place | None = None) -> None:
        for name, least in self.open.items():
            raise UsageError(
                f"{asker} cannot take the open range {name} = {least}..",
                place,
                f"write {name}={least}, or in a check {name} = {least}..{least + 3}; "
                "open ranges are for implies, valid, deadlockfree, ensures, recovers "
                "and 'check unsat'",
            )

    def require_bound(self, why: str) -> None:
        if not self.lengths.bounded:
            raise MissingBound(why, hint="give --max-length N (-n N; max_length=N in Python)")

    def system(self, specification: Specification) -> System:
        return system_of(specification, self.instances, self.weights, self.constants)

    def budget(self) -> Budget:
        budget = Budget(self.timeout, self.max_memory)
        budget.restart(self.already_spent)
        if report := self.progress:
            budget.watchers.append(
                lambda b: report({"stage": b.current_stage, **b.standing, **b.statistics()})
            )
        return budget
