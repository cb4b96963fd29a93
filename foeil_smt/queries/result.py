"""The answer to a query."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.fields import Fields, SpelledWord, WordStream
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Diagram, Excerpt, diagram_of
from foeil_smt.reports.drawing import renderer_for
from foeil_smt.reports.text import describe, headline
from foeil_smt.support.errors import UsageError
from foeil_smt.support.numerals import format_number
from foeil_smt.support.output import write_whole
from foeil_smt.syntax.resolver import Specification

FORMAT_VERSION = 1
EXIT_STATUS = {"yes": 0, "unbounded": 0, "no": 1, "unknown": 3}
_ALWAYS = ("query", "answer", "word", "value", "max_length", "engine", "min_length", "formulas",
           "instances")  # fmt: skip
_WHEN_PRESENT = (
    "semiring", "goal", "values", "words", "by_length", "unusable", "prefix", "loop", "suffix",
    "shortest", "optimal", "bound", "reason", "none_up_to", "replayed_by", "cross_check",
    "steps", "costs",
    "explanation", "changes", "changes_by_word", "unreached", "proof", "method",
    "cases", "groups", "names", "skipped", "every", "holds_up_to", "ends", "seed",
)  # fmt: skip


def json_frame(query: str | None, answer: str | None, **fields: Any) -> dict[str, Any]:
    """The fields that all our JSON has, for output that is not a `Result`."""
    blank = dict.fromkeys(("word", "value", "max_length", "engine"))
    return {"query": query, "answer": answer, **blank, **fields, "format": FORMAT_VERSION}


@dataclass(kw_only=True, repr=False)
class Result(Fields):
    """The answer to a query. Its fields are those of the JSON, with values as exact numbers."""

    format: ClassVar[int] = FORMAT_VERSION

    def __bool__(self) -> NoReturn:
        raise TypeError("a Result may be unknown, so it has no truth value: test result.answer")

    def __iter__(self) -> Iterator[SpelledWord]:
        if self.words is None:
            raise TypeError(f"the result of {self.query} has no list of words")
        return iter(self.words)

    def __repr__(self) -> str:
        return f"<Result of {self.query}: {self.answer}>"

    def __str__(self) -> str:
        return text_of(self.to_json(), self._excerpt)

    @property
    def exit_status(self) -> int:
        """The command's exit status. Under `strict` it is 1 for a pass that says nothing."""
        return 1 if self._strict and self.vacuous else EXIT_STATUS[self.answer]

    def to_json(self) -> dict[str, Any]:
        names = [*_ALWAYS, *[name for name in _WHEN_PRESENT if getattr(self, name) is not None]]
        data = {name: getattr(self, name) for name in names}
        text = self._arithmetic.format
        data |= {
            name: text(data[name]) for name in ("value", "bound") if data.get(name) is not None
        }
        data |= {name: [*map(text, data[name])] for name in ("values", "costs") if name in data}
        if self.constants is not None:
            data["constants"] = {name: _in_json(value) for name, value in self.constants.items()}
        if self.cases is not None:
            data["cases"] = [
                case if case["value"] is None else case | {"value": text(case["value"])}
                for case in self.cases
            ]
        if self.by_length is not None:
            data["by_length"] = {str(length): text(v) for length, v in self.by_length.items()}
        if isinstance(self.words, WordStream):
            data |= {"words": list(self.words.found), "partial": not self.words.exhausted}
        if query := QUERIES.get(self.query):
            data |= {name: getattr(self, name) for name in query.own_fields}
        return data | {"warnings": self.warnings, "format": FORMAT_VERSION}

    def save_diagram(self, path: str | os.PathLike[str]) -> None:
        """Draw the word as a sequence diagram: `.svg`, `.mmd` (Mermaid) or `.puml` (PlantUML)."""
        render, diagram = renderer_for(path), self._diagram()
        if diagram is None:
            raise UsageError(f"nothing to draw in {path}: the result has no word")
        write_whole(path, render(diagram))

    def save_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write the proof as an SMT-LIB script, which any standard solver can check."""
        if self.certificate is None:
            raise UsageError(f"no certificate to write to {path}: {self._why_no_certificate}")
        write_whole(path, self.certificate)

    def _diagram(self) -> Diagram | None:
        data = self.to_json()
        title = headline(data, QUERIES[self.query]).partition(";")[0]
        return diagram_of(title, data, self._excerpt)

    def _repr_svg_(self) -> str | None:
        diagram = self._diagram()
        return renderer_for("result.svg")(diagram) if diagram else None


def _in_json(constant: Any) -> Any:
    """A constant's value as a number, a truth value or a list. Only a fraction is a string."""
    if isinstance(constant, tuple):
        return [_in_json(entry) for entry in constant]
    return constant if isinstance(constant, int) else format_number(constant)


def text_of(data: dict[str, Any], excerpt: Excerpt | None = None) -> str:
    """The text of a result, from its JSON."""
    return describe(data, QUERIES[data["query"]], excerpt)


def blank_result(specification: Specification, request: Request) -> Result:
    lengths = request.lengths
    return Result(
        query=request.query,
        formulas=list(request.formulas),
        instances=specification.counts(request.instances, request.constants),
        constants=dict(request.constants) or None,
        engine="automata" if request.engine == "auto" else request.engine,
        min_length=lengths.least if lengths.least > 1 else None,
        max_length=int(lengths.most) if lengths.bounded else None,
        semiring=request.semiring.name if request.weighted else None,
        goal=request.goal,
        _strict=request.strict,
        _arithmetic=request.semiring,
    )
