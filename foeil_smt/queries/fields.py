"""What a query fills in: an engine's finding, and then the fields of the answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from foeil_smt.logic.engine_interface import Proof, Pump
from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.semirings import BOOLEAN, Semiring
from foeil_smt.logic.system import Word
from foeil_smt.reports.diagrams import Excerpt

SpelledWord = list[list[str]]


@dataclass
class Finding:
    """What an engine has found. It is filled as the engine goes, in case the budget runs out."""

    engine: str
    words: list[Word] = field(default_factory=list)
    values: list[Any] = field(default_factory=list)
    pump: Pump | None = None
    lasso: Lasso | None = None
    by_length: dict[int, Any] = field(default_factory=dict)
    unusable: SpelledWord = field(default_factory=list)
    proof: Proof | None = None
    method: str | None = None
    finder: str | None = None
    """The engine whose word this is, if one engine has proved the other's to be best."""
    is_shortest: bool = True


class WordStream:
    """Words that are found as they are asked for, and remembered."""

    def __init__(self, found: list[SpelledWord], rest: Iterator[SpelledWord]) -> None:
        self.found = found
        self._rest = rest
        self._failure: BaseException | None = None
        self.exhausted = False

    def __iter__(self) -> Iterator[SpelledWord]:
        position = 0
        while position < len(self.found) or self._find_another():
            yield self.found[position]
            position += 1

    def _find_another(self) -> bool:
        # A generator that has raised looks finished, which would pass for "no more words".
        if self._failure:
            raise self._failure
        try:
            self.found.append(next(self._rest))
        except StopIteration:
            self.exhausted = True
            return False
        except BaseException as error:
            self._failure = error
            raise
        return True


@dataclass(kw_only=True, repr=False)
class Fields:
    """The data of a `Result`, which adds the ways to show it."""

    query: str
    formulas: list[str]
    instances: dict[str, int]
    constants: dict[str, Any] | None = None
    answer: str = "unknown"
    engine: str
    word: SpelledWord | None = None
    changes: list[dict[str, str]] | None = None
    changes_by_word: list[list[dict[str, str]]] | None = None
    unreached: dict[str, list[str]] | None = None
    value: Any = None
    min_length: int | None = None
    max_length: int | None = None
    semiring: str | None = None
    goal: str | None = None
    values: list[Any] | None = None
    words: Iterable[SpelledWord] | None = None
    by_length: dict[int, Any] | None = None
    unusable: SpelledWord | None = None
    prefix: SpelledWord | None = None
    loop: SpelledWord | None = None
    suffix: SpelledWord | None = None
    shortest: bool | None = None
    optimal: bool | None = None
    bound: Any = None
    method: str | None = None
    reason: str | None = None
    none_up_to: int | None = None
    replayed_by: str | None = None
    cross_check: dict[str, Any] | None = None
    every: dict[str, int] | None = None
    holds_up_to: dict[str, int] | None = None
    proof: dict[str, Any] | None = None
    certificate: str | None = field(default=None, compare=False)
    state: dict[str, str] | None = None
    allowed: SpelledWord | None = None
    more: bool | None = None
    ends: list[str | None] | None = None
    seed: int | None = None
    steps: int | None = None
    failed_at: int | None = None
    cases: list[dict[str, Any]] | None = None
    groups: list[dict[str, Any]] | None = None
    names: dict[str, list[str]] | None = None
    skipped: int | None = None
    costs: list[Any] | None = None
    explanation: dict[str, Any] | None = None
    vacuous: list[dict[str, Any]] | None = None
    warnings: list[str] = field(default_factory=list)
    stats: dict[str, Any] = field(default_factory=dict, compare=False)
    _arithmetic: Semiring[Any] = field(default=BOOLEAN, compare=False)
    _why_no_certificate: str = field(default="the answer is not a proof", compare=False)
    _never_taken: Sequence[dict[str, Any]] = field(default=(), compare=False)
    _strict: bool = field(default=False, compare=False)
    _effects: set[str] = field(default_factory=set, compare=False)
    _excerpt: Excerpt | None = field(default=None, compare=False)
