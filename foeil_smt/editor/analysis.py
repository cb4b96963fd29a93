"""What an editor shows of a model: its faults, and what each name is and where it is declared."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from foeil_smt.api.loading import parse_specification
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import FoeilError
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_check
from foeil_smt.syntax.resolver import Specification
from foeil_smt.syntax.tokens import NAME_PATTERN
from foeil_smt.syntax.tree import Span

_SECONDS_TO_READ = 5
_LONGEST_HOVER = 1500
_STATEMENT = re.compile(r"(?:import|const|type|component|instances|let|sentence|check)\b")
_IMPORT = re.compile(r'\s*import\s*"[^"]*"')


class Fault(NamedTuple):
    """Lines and columns count from 1."""

    line: int
    column: int
    message: str
    is_error: bool


class Symbol(NamedTuple):
    name: str
    kind: str
    span: Span
    """Its declaration. Of a state, the first transition that names it."""
    owner: str | None = None

    @property
    def name_span(self) -> Span:
        found = re.search(rf"(?<!\w){re.escape(self.name)}(?!\w)", self.span.text)
        start = self.span.start + (found.start() if found else 0)
        return Span(self.span.source, start, start + len(self.name) if found else self.span.end)

    @property
    def description(self) -> str:
        text = self.span.text[:_LONGEST_HOVER]
        return f"{self.kind} of {self.owner}\n\n{text}" if self.owner else text


class Analysis:
    """While the text has an error, the names are those of the last text that had none.

    If there was no such text, they are those of the statements before the error.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self.faults: list[Fault] = []
        self.symbols: list[Symbol] = []

    def read(self, text: str) -> None:
        try:
            model = self._parsed(text)
        except FoeilError as error:
            self.faults = [self._error(error, text)]
            self.symbols = self.symbols or self._symbols_before(self.faults[0].line, text)
            return
        self.symbols = list(_symbols(model))
        own = re.compile(rf"{re.escape(self._path)}:(\d+):(\d+): (.*)")
        self.faults = [
            Fault(
                int(found[1]),
                int(found[2]),
                found[3] + "".join(re.findall(r"\nhint: .*", w)),
                False,
            )
            for w in model.warnings
            if (found := own.match(w))
        ]

    def _parsed(self, text: str) -> Specification:
        return parse_specification(text, self._path, Budget(_SECONDS_TO_READ))

    def _symbols_before(self, number: int, text: str) -> list[Symbol]:
        lines = text.split("\n")[:number]
        start = max([n for n, line in enumerate(lines) if _STATEMENT.match(line)], default=0)
        try:
            return list(_symbols(self._parsed("\n".join(lines[:start]))))
        except FoeilError:
            return []

    def _error(self, error: FoeilError, text: str) -> Fault:
        """One in another file is shown at the import that leads to it."""
        message, place = error.message + f"\nhint: {error.hint}" * bool(error.hint), error.place
        if not place:
            return Fault(1, 1, message, True)
        if place.file == self._path:
            return Fault(place.line, place.column or 1, message, True)
        for number, line in enumerate(text.split("\n"), 1):
            if statement := _IMPORT.match(line):
                try:
                    self._parsed(statement[0])
                except FoeilError as own:
                    if own.place == place:
                        return Fault(number, line.index("import") + 1, f"{place}: {message}", True)
        return Fault(1, 1, f"{place}: {message}", True)

    @property
    def outline(self) -> list[Symbol]:
        return [symbol for symbol in self.symbols if symbol.span.source.name == self._path]

    def named_at(self, line: str, offset: int) -> list[Symbol]:
        """What the name at this offset of a line can stand for."""
        code = line.partition("//")[0]
        name = next(
            (m for m in re.finditer(NAME_PATTERN, code) if m.start() <= offset <= m.end()), None
        )
        if not name:
            return []
        fitting = self.offered_after(code[: name.start()])
        return [each for each in fitting if each.name == name[0] and each.kind != "check"]

    def offered_after(self, before: str) -> list[Symbol]:
        """After `Type[1].` the members of that type, and elsewhere every name."""
        index = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]"
        owner = re.search(rf"({NAME_PATTERN}){index}\.(?:{NAME_PATTERN})?$", before)
        members = [each for each in self.symbols if owner and each.owner == owner[1]]
        return members or [each for each in self.symbols if each.kind != "check"]


def _symbols(model: Specification) -> Iterator[Symbol]:
    for name in model.order:
        match declared := model.declared(name):
            case tree.Component():
                yield Symbol(name, "component", declared.span)
                yield from _members(declared)
            case tree.Definition():
                yield Symbol(
                    name, "sentence" if declared.is_sentence else "definition", declared.span
                )
            case ex.ConstantDeclaration():
                yield Symbol(name, "constant", declared.span)
            case ex.NamedDomain():
                yield Symbol(name, "type", declared.span)
    yield from [Symbol(print_check(check), "check", check.span) for check in model.checks]


def _members(component: tree.Component) -> Iterator[Symbol]:
    yield from [Symbol(v.name, "variable", v.span, component.name) for v in component.variables]
    yield from [Symbol(port.name, "port", port.span, component.name) for port in component.ports]
    moves = [move for port in component.ports for move in port.transitions]
    for state in component.states:
        first = next(move for move in moves if state in (move.source, move.target))
        yield Symbol(state, "state", first.span, component.name)
