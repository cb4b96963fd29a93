"""Checks a model's statements: all that can be checked without knowing the instance counts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.files import tidy
from foeil_smt.support.limits import MAX_MODEL_BYTES
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import parser, tree
from foeil_smt.syntax.formulas import FormulaResolver
from foeil_smt.syntax.names import Declarations, Names
from foeil_smt.syntax.tree import Formula, Source, Span
from foeil_smt.syntax.warnings import merged


@dataclass
class Specification(Declarations):
    """A checked model file."""

    instances: dict[str, int] = field(default_factory=dict)
    ties: dict[str, str] = field(default_factory=dict)
    """For each tied type, the type whose count it follows."""
    initially: list[tree.State] = field(default_factory=list)
    semiring: tree.SemiringChoice | None = None
    checks: list[tree.Check] = field(default_factory=list)
    warnings_by_statement: dict[int, list[str]] = field(default_factory=dict)
    """By the position at which the statement starts."""

    @property
    def warnings(self) -> list[str]:
        return merged(self.warnings_by_statement.values())

    def warnings_about(self, formulas: Iterable[Formula], check: int | None = None) -> list[str]:
        """Those of the definitions that the formulas use, and of the check that they are from."""
        if not self.warnings_by_statement:
            return []
        used: list[tree.Node] = [*tree.definitions_used(formulas)]
        used += [] if check is None else [self.checks[check]]
        starts = sorted(each.span.start for each in used if each.span is not tree.NOWHERE)
        return merged(self.warnings_by_statement.get(start, []) for start in starts)

    def counts(self, given: Mapping[str, int]) -> dict[str, int]:
        """The count of every type: as given, or else by its tie or as declared, or else 1."""
        counts = {}
        for name in self.components:
            leader = name
            while leader in self.ties and leader not in given:
                leader = self.ties[leader]
            counts[name] = given.get(leader) or self.instances.get(leader, 1)
        return counts


def check_size(size: int, name: str) -> None:
    if size > MAX_MODEL_BYTES:
        raise LimitError(f"{name} is past the limit of {MAX_MODEL_BYTES >> 20} MB of model text")


def _source(text: str, name: str) -> Source:
    check_size(len(text.encode(errors="replace")), name)
    return Source(name, tidy(text))


def read_model(text: str, name: str, budget: Budget) -> Specification:
    specification = Specification(_source(text, name))
    with deep_recursion(), budget.stage("parsing"):
        statements = parser.parse_model(specification.source, budget)
        named = [s for s in statements if isinstance(s, tree.Component | tree.Definition)]
        resolver = _Resolver(specification, {s.name: s.span for s in named}, budget)
        for statement in statements:
            resolver.declare(statement)
            if resolver.warnings:
                specification.warnings_by_statement[statement.span.start] = resolver.warnings[:]
                resolver.warnings.clear()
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
        formula = parser.parse_formula(_source(text, "<formula>"), budget)
        return FormulaResolver(Names(specification), warnings, budget).resolve(formula).formula


class _Resolver:
    def __init__(self, model: Specification, later: dict[str, Span], budget: Budget) -> None:
        self.model = model
        self.names = Names(model, later)
        self.warnings: list[str] = []
        self.formulas = FormulaResolver(self.names, self.warnings, budget)
        self._counted: set[str] = set()
        self._starts: dict[tuple[str, str], tree.State] = {}

    def declare(self, statement: tree.Statement) -> None:
        model = self.model
        match statement:
            case tree.Component():
                self._component(statement)
            case tree.Counts():
                self._instances(statement)
            case tree.Initially():
                model.initially += map(self._initial_state, statement.tests)
            case tree.SemiringChoice():
                if model.semiring:
                    raise ModelError("the semiring is chosen twice", statement.span.place)
                model.semiring = statement
            case tree.Definition():
                self._definition(statement)
            case tree.Check():
                counted: set[str] = set()
                for counts in statement.ranges:
                    self._count_once(counts, counted)
                formulas = tuple([self.formulas.resolve(f).formula for f in statement.formulas])
                model.checks.append(replace(statement, formulas=formulas))

    def _definition(self, definition: tree.Definition) -> None:
        model, name = self.model, definition.name
        self._require_new(name, definition.span)
        for what, owners in (("port", model.port_owners), ("state", model.state_owners)):
            if name in owners:
                message = f"'{name}' is already a {what} of {owners[name][0]}"
                raise ModelError(message, definition.span.place, "give the definition another name")
        body, model.levels[name] = self.formulas.resolve(definition.body, definition.parameters)
        if not all(parameter.type for parameter in definition.parameters):
            model.templates[name] = definition.body
        temporal = tree.has_temporal_operator(body)
        model.definitions[name] = replace(definition, body=body, is_temporal=temporal)

    def _component(self, component: tree.Component) -> None:
        self._require_new(component.name, component.span)
        for port in component.ports:
            if not self._claim(port.name, port.span, component, self.model.port_owners):
                message = f"{component.name} declares the port '{port.name}' twice"
                raise ModelError(message, port.span.place)
        for port in component.ports:
            self._transitions(port, component)
        self.model.components[component.name] = component

    def _transitions(self, port: tree.PortDeclaration, component: tree.Component) -> None:
        sources = set()
        for move in port.transitions:
            if move.source in sources:
                raise ModelError(
                    f"the port '{port.name}' has two transitions from '{move.source}'",
                    move.span.place,
                    "a port leads from a state to one state: give each outcome a port of its own",
                )
            sources.add(move.source)
            for state, start in [
                (move.source, move.span.start),
                (move.target, move.span.end - len(move.target)),
            ]:
                span = move.span._replace(start=start)
                if self.model.port_owners.get(state, [])[-1:] == [component.name]:
                    message = f"'{state}' is both a port and a state of {component.name}"
                    hint = f"{state}(x) could then mean either: rename one of them"
                    raise ModelError(message, span.place, hint)
                self._claim(state, span, component, self.model.state_owners)

    def _claim(
        self, name: str, span: Span, component: tree.Component, owners: dict[str, list[str]]
    ) -> bool:
        """Whether the name is new to the component, which has it from now on."""
        if name in self.model.definitions:
            self._require_new(name, span)
        if owners.setdefault(name, [])[-1:] == [component.name]:
            return False
        owners[name].append(component.name)
        return True

    def _initial_state(self, written: Formula) -> tree.State:
        test = self.formulas.resolve(written).formula
        if not isinstance(test, tree.State):
            message = f"'initially' takes states, but '{written.span.text[:60]}' is not one"
            raise ModelError(message, written.span.place, "write initially state(Type[1])")
        owner = test.owner or tree.Instance(test.type, 1)
        earlier = self._starts.setdefault((test.type, repr(owner)), test)
        if earlier.name != test.name:
            raise two_initial_states(earlier, test)
        return test

    def _instances(self, counts: tree.Counts) -> None:
        self._count_once(counts, self._counted)
        if counts.tie is None:
            self.model.instances[counts.type] = counts.first
            return
        span, ties = counts.span, self.model.ties
        self.names.require_type(counts.tie, span._replace(start=span.end - len(counts.tie)))
        chain = [counts.type, counts.tie]
        while chain[-1] in ties:
            chain.append(ties[chain[-1]])
        if chain[-1] == counts.type:
            message = f"the tie is circular: {' follows '.join(chain)}"
            raise ModelError(message, span.place, "give one of these types a number")
        ties[counts.type] = counts.tie

    def _count_once(self, counts: tree.Counts, counted: set[str]) -> None:
        self.names.require_type(counts.type, counts.span)
        if counts.type in counted:
            message = f"the instances of {counts.type} are given twice"
            raise ModelError(message, counts.span.place)
        counted.add(counts.type)

    def _require_new(self, name: str, span: Span) -> None:
        if earlier := self.model.components.get(name) or self.model.definitions.get(name):
            message = f"'{name}' is already defined, at line {earlier.span.place.line}"
            raise ModelError(message, span.place)


def two_initial_states(first: tree.State, second: tree.State) -> ModelError:
    return ModelError(
        f"an instance of {first.type} has two initial states: '{first.name}' and '{second.name}'",
        second.span.place,
        f"an instance is in one state at a time; the other is at line {first.span.place.line}",
    )
