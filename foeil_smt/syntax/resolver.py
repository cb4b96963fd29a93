"""Reads a model, with the files that it imports, into a checked `Specification`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.support.numerals import format_number
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import imports, parser, tree
from foeil_smt.syntax.constants import checked_constants
from foeil_smt.syntax.formulas import FormulaResolver
from foeil_smt.syntax.imports import Imported, source_of
from foeil_smt.syntax.interpreter import Interpreter, Value
from foeil_smt.syntax.names import Declarations, Global, Names
from foeil_smt.syntax.statements import StatementResolver
from foeil_smt.syntax.tree import Formula, Source, Span
from foeil_smt.syntax.warnings import merged


class Snapshot(NamedTuple):
    """All the text of a model, so that another process can read it without its files."""

    source: Source
    imports: tuple[Imported, ...] = ()


@dataclass
class Specification(Declarations):
    """A checked model. It is the same whatever counts and constants a query chooses."""

    imports: tuple[Imported, ...] = ()

    @property
    def snapshot(self) -> Snapshot:
        return Snapshot(self.source, self.imports)

    @property
    def warnings(self) -> list[str]:
        return merged(self.warnings_by_statement.values())

    def warnings_about(self, formulas: Iterable[Formula], check: int | None = None) -> list[str]:
        """Those of the components, of the definitions that the formulas use, and of their check."""
        if not self.warnings_by_statement:
            return []
        used: list[tree.Node] = [*self.components.values(), *tree.definitions_used(formulas)]
        used += [] if check is None else [self.checks[check]]
        starts = sorted((each.span.source.name, each.span.start) for each in used)
        return merged(self.warnings_by_statement.get(start, []) for start in starts)

    def checked_constants(self, given: Mapping[str, object]) -> dict[str, Value]:
        """What a user gave for some constants, as values of their types."""
        return checked_constants(given, self)

    def constant_values(
        self, given: Mapping[str, int], constants: Mapping[str, Value] | None = None
    ) -> dict[str, Value]:
        """The value of every constant, at these counts and overrides."""
        interpreter = Interpreter(self.counts(given, constants), constants)
        with deep_recursion():
            return {name: interpreter.constant(each) for name, each in self.constants.items()}

    def counts(
        self, given: Mapping[str, int], constants: Mapping[str, Value] | None = None
    ) -> dict[str, int]:
        """The count of every type: as given, or else as declared, or else 1."""
        counts = _Counts(self, given, constants)
        with deep_recursion():
            return {name: counts.of(name) for name in self.components}


class _Counts(dict[str, int]):
    """Works out each count when it is first needed, as it may depend on others."""

    def __init__(
        self, model: Declarations, given: Mapping[str, int], constants: Mapping[str, Value] | None
    ) -> None:
        super().__init__(model.instances | dict(given))
        self._model = model
        self._interpreter = Interpreter(self, constants)
        self._open: list[str] = []

    def of(self, name: str) -> int:
        ties, followers = self._model.ties, set()
        while name not in self and name in ties and name not in followers:
            followers.add(name)
            name = ties[name]
        if name not in self:
            self[name] = self._evaluate(name) if name in self._model.count_expressions else 1
        return self[name]

    __missing__ = of

    def _evaluate(self, name: str) -> int:
        expression = self._model.count_expressions[name]
        place = expression.span.place
        if name in self._open:
            chain = " follows ".join([*self._open[self._open.index(name) :], name])
            raise ModelError(f"the count is circular: {chain}", place, "give one of these a number")
        self._open.append(name)
        count = self._interpreter.number(expression, {})
        self._open.pop()
        if not isinstance(count, int) or count < 1:
            message = f"{name} would have {format_number(count)} instances"
            raise ModelError(message, place, "a count must be a whole number, 1 or more")
        if count > MAX_INSTANCES:
            message = f"{name} is past the limit of {MAX_INSTANCES:,} instances of a type"
            raise LimitError(message, place)
        return count


def read_model(text: str, name: str, budget: Budget) -> Specification:
    """Imports are found from the folder of `name`."""
    return reread(Snapshot(source_of(text, name)), budget)


def reread(snapshot: Snapshot, budget: Budget) -> Specification:
    reader = _Reader(snapshot.imports, budget)
    with deep_recursion(), budget.stage("parsing"):
        specification = reader.read(snapshot.source, os.path.realpath(snapshot.source.name))
    specification.imports = tuple(reader.found.values())
    if not specification.port_owners:
        raise ModelError(
            "the model is empty: it declares no component with a port",
            Span(specification.source, 0, 0).place,
            "start with a line such as: component Client { request, reply }",
        )
    return specification


def read_formula(
    text: str, specification: Specification, warnings: list[str], budget: Budget
) -> Formula:
    """A closed formula over the names of `specification`."""
    with deep_recursion(), budget.stage("parsing"):
        formula = parser.parse_formula(source_of(text, "<formula>"), budget)
        # A quantifier may bring an enumeration of its own, which the model must not keep.
        own = {name: types[:] for name, types in specification.enumerations.items()}
        names = Names(replace(specification, enumerations=own))
        return FormulaResolver(names, warnings, budget).resolve(formula).formula


class _Reader:
    """Checks each file once and by itself, so that it means the same whoever imports it."""

    def __init__(self, known: Iterable[Imported], budget: Budget) -> None:
        self.found = {(each.importer, each.written): each for each in known}
        self._budget = budget
        self._finished: dict[str, Specification] = {}
        self._open: dict[str, str] = {}
        """The identity and name of each file that is being read, from the outermost."""

    def read(self, source: Source, identity: str) -> Specification:
        model, statements = Specification(source), parser.parse_model(source, self._budget)
        if self._open:
            statements = [imports.as_imported(statement) for statement in statements]
        self._open[identity] = source.name
        later = {each.name: each for each in statements if isinstance(each, Global)}
        resolver = StatementResolver(model, later, self._budget)
        for statement in statements:
            if isinstance(statement, tree.Import):
                imported = self._imported(statement)
                imports.take_in(imported, model, statement)
                resolver.adopt_defaults(imported)
            else:
                resolver.declare(statement)
        del self._open[identity]
        return model

    def _imported(self, statement: tree.Import) -> Specification:
        if (key := (statement.span.source.name, statement.name)) not in self.found:
            self.found[key] = imports.find(statement, self._budget)
        _, _, identity, source = self.found[key]
        if identity in self._open:
            circle = [*self._open.values(), source.name][list(self._open).index(identity) :]
            message = f"the imports make a circle: {' imports '.join(circle)}"
            hint = "move what these files share into one that imports neither"
            raise ModelError(message, statement.span.place, hint)
        if identity not in self._finished:
            self._finished[identity] = self.read(source, identity)
        return self._finished[identity]
