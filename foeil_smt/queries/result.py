"""The answer to a query."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NoReturn

from foeil_smt.errors import UsageError
from foeil_smt.files import write_whole
from foeil_smt.logic.semirings import BOOLEAN, Semiring
from foeil_smt.reports.diagrams import Diagram, Excerpt
from foeil_smt.reports.drawing import renderer_for

SpelledWord = list[list[str]]

FORMAT_VERSION = 1
_ALWAYS = ("query", "answer", "word", "value", "max_length", "engine", "min_length", "formulas",
           "instances")  # fmt: skip
_WHEN_PRESENT = (
    "semiring", "goal", "values", "words", "by_length", "unusable", "prefix", "loop", "suffix",
    "optimal", "bound", "reason", "none_up_to", "replayed_by", "cross_check", "steps", "costs",
    "explanation",
)  # fmt: skip


def json_frame(query: str | None, answer: str | None, **fields: Any) -> dict[str, Any]:
    """The fields that all our JSON has, for output that is not a `Result`."""
    blank = dict.fromkeys(("word", "value", "max_length", "engine"))
    return {"query": query, "answer": answer, **blank, **fields, "format": FORMAT_VERSION}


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
class Result:
    """The fields are those of the JSON, except that values are exact numbers and not strings."""

    format: ClassVar[int] = FORMAT_VERSION
    query: str
    formulas: list[str]
    instances: dict[str, int]
    answer: str = "unknown"
    engine: str
    word: SpelledWord | None = None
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
    optimal: bool | None = None
    bound: Any = None
    reason: str | None = None
    none_up_to: int | None = None
    replayed_by: str | None = None
    cross_check: dict[str, Any] | None = None
    steps: int | None = None
    failed_at: int | None = None
    costs: list[Any] | None = None
    explanation: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    stats: dict[str, Any] = field(default_factory=dict, compare=False)
    _arithmetic: Semiring[Any] = field(default=BOOLEAN, compare=False)
    _excerpt: Excerpt | None = field(default=None, compare=False)

    def __bool__(self) -> NoReturn:
        raise TypeError("a Result may be unknown, so it has no truth value: test result.answer")

    def __iter__(self) -> Iterator[SpelledWord]:
        if self.words is None:
            raise TypeError(f"the result of {self.query} has no list of words")
        return iter(self.words)

    def __repr__(self) -> str:
        return f"<Result of {self.query}: {self.answer}>"

    def __str__(self) -> str:
        from foeil_smt.reports.text import describe

        return describe(self.to_json(), self._excerpt)

    def to_json(self) -> dict[str, Any]:
        names = [*_ALWAYS, *[name for name in _WHEN_PRESENT if getattr(self, name) is not None]]
        data = {name: getattr(self, name) for name in names}
        text = self._arithmetic.format
        data |= {
            name: text(data[name]) for name in ("value", "bound") if data.get(name) is not None
        }
        data |= {name: [*map(text, data[name])] for name in ("values", "costs") if name in data}
        if self.by_length is not None:
            data["by_length"] = {str(length): text(v) for length, v in self.by_length.items()}
        if isinstance(self.words, WordStream):
            data |= {"words": list(self.words.found), "partial": not self.words.exhausted}
        if self.query == "accepts":
            data["failed_at"] = self.failed_at
        return data | {"warnings": self.warnings, "format": FORMAT_VERSION}

    def save_diagram(self, path: str | os.PathLike[str]) -> None:
        """Draw the word as a sequence diagram: `.svg`, `.mmd` (Mermaid) or `.puml` (PlantUML)."""
        render, diagram = renderer_for(path), self._diagram()
        if diagram is None:
            raise UsageError(f"nothing to draw in {path}: the result has no word")
        write_whole(path, render(diagram))

    def _diagram(self) -> Diagram | None:
        from foeil_smt.reports.text import diagram_of

        return diagram_of(self.to_json(), self._excerpt)

    def _repr_svg_(self) -> str | None:
        diagram = self._diagram()
        return renderer_for("result.svg")(diagram) if diagram else None
