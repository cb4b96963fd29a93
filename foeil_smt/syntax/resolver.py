"""Names and types: what can be checked without knowing the instance counts."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

from foeil_smt.budget import Budget
from foeil_smt.errors import LimitError, ModelError, did_you_mean, render, suggest
from foeil_smt.files import tidy
from foeil_smt.limits import MAX_MODEL_BYTES, MAX_NESTING, deep_recursion
from foeil_smt.syntax import parser, tree
from foeil_smt.syntax.tokens import RESERVED_WORDS, too_deep
from foeil_smt.syntax.tree import Formula, Reference, Source, Span

Scope = dict[str, str]
_MAX_WARNINGS = 20


class Level(IntEnum):
    """What a formula speaks of. A combination has the greatest level of its parts."""

    INDICES = 0
    INTERACTION = 1
    SEQUENCE = 2


@dataclass
class Specification:
    """A checked model file."""

    source: Source
    components: dict[str, tree.Component] = field(default_factory=dict)
    instances: dict[str, int] = field(default_factory=dict)
    semiring: tree.SemiringChoice | None = None
    definitions: dict[str, tree.Definition] = field(default_factory=dict)
    checks: list[tree.Check] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    levels: dict[str, Level] = field(default_factory=dict)
    port_owners: dict[str, list[str]] = field(default_factory=dict)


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
        resolver = _Resolver(specification, specification.warnings, budget)
        resolver.later = {
            s.name: s.span for s in statements if isinstance(s, tree.Component | tree.Definition)
        }
        for statement in statements:
            resolver.declare(statement)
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
        return _Resolver(specification, warnings, budget).formula(formula, {}, 0)[0]


class _Resolver:
    def __init__(self, specification: Specification, warnings: list[str], budget: Budget) -> None:
        self.model = specification
        self.warnings = warnings
        self.budget = budget
        self.later: dict[str, Span] = {}

    def declare(self, statement: tree.Statement) -> None:
        model = self.model
        match statement:
            case tree.Component():
                self._component(statement)
            case tree.Counts():
                self._count(statement, model.instances)
            case tree.SemiringChoice():
                if model.semiring:
                    raise ModelError("the semiring is chosen twice", statement.span.place)
                model.semiring = statement
            case tree.Definition(name=name):
                self._require_new(name, statement.span)
                if name in model.port_owners:
                    message = f"'{name}' is already a port of {model.port_owners[name][0]}"
                    raise ModelError(message, statement.span.place)
                body, level = self.formula(statement.body, self._bind(statement.parameters, {}), 0)
                model.definitions[name] = replace(statement, body=body)
                model.levels[name] = level
            case tree.Check():
                counted: dict[str, int] = {}
                for counts in statement.ranges:
                    self._count(counts, counted)
                formulas = tuple(self.formula(f, {}, 0)[0] for f in statement.formulas)
                model.checks.append(replace(statement, formulas=formulas))

    def _component(self, component: tree.Component) -> None:
        self._require_new(component.name, component.span)
        for port in component.ports:
            owners = self.model.port_owners.setdefault(port.name, [])
            if owners[-1:] == [component.name]:
                message = f"{component.name} declares the port '{port.name}' twice"
                raise ModelError(message, port.span.place)
            if port.name in self.model.definitions:
                self._require_new(port.name, port.span)
            owners.append(component.name)
        self.model.components[component.name] = component

    def _count(self, counts: tree.Counts, counted: dict[str, int]) -> None:
        self._require_type(counts.type, counts.span)
        if counts.type in counted:
            message = f"the instances of {counts.type} are given twice"
            raise ModelError(message, counts.span.place)
        counted[counts.type] = counts.first

    def _require_new(self, name: str, span: Span) -> None:
        if earlier := self.model.components.get(name) or self.model.definitions.get(name):
            message = f"'{name}' is already defined, at line {earlier.span.place.line}"
            raise ModelError(message, span.place)

    def _require_type(self, name: str, span: Span) -> None:
        if name not in self.model.components:
            hint = self._defined_later(name) or suggest(name, self.model.components, "types")
            raise ModelError(f"unknown component type '{name}'", span.place, hint)

    def _defined_later(self, name: str) -> str | None:
        if name not in self.later or name in self.model.components | self.model.definitions:
            return None
        return (
            f"'{name}' is defined at line {self.later[name].place.line}, but a name must be "
            "defined before its use, so there is no recursion"
        )

    def _bind(self, variables: tuple[tree.Variable, ...], outer: Scope) -> Scope:
        bound: Scope = {}
        for variable in variables:
            span = variable.span
            self._require_type(variable.type, span._replace(start=span.end - len(variable.type)))
            if variable.name in bound:
                raise ModelError(f"the variable '{variable.name}' is declared twice", span.place)
            bound[variable.name] = variable.type
        return outer | bound

    def formula(self, node: Formula, scope: Scope, depth: int) -> tuple[Formula, Level]:
        self.budget.tick()
        if depth > MAX_NESTING:
            raise too_deep(node.span)
        match node:
            case tree.Call() if node.name in self.model.definitions:
                return self._call(node, scope), self.model.levels[node.name]
            case tree.Call() | tree.Port():
                return self._port(node, scope), Level.INTERACTION
            case tree.Exact():
                ports = tuple([self._port(port, scope) for port in node.ports])
                self._warn_of_a_clash(ports)
                return replace(node, ports=ports), Level.INTERACTION
            case tree.Keyword():
                levels = {"false": Level.INDICES, "any": Level.INTERACTION, "true": Level.SEQUENCE}
                return node, levels[node.word]
            case tree.Constant():
                return node, Level.SEQUENCE
            case tree.Comparison():
                return self._comparison(node, scope), Level.INDICES
            case tree.Unary():
                return self._unary(node, scope, depth + 1)
            case tree.Power():
                body, _ = self.formula(node.body, scope, depth + 1)
                return replace(node, body=body), Level.SEQUENCE
            case tree.Chain():
                parts = [self.formula(operand, scope, depth) for operand in node.operands]
                level = max(part[1] for part in parts)
                chain = replace(node, operands=tuple(part[0] for part in parts))
                return chain, level if node.operator in ("&", "|") else Level.SEQUENCE
            case tree.Implication():
                premise, left = self.formula(node.premise, scope, depth)
                conclusion, right = self.formula(node.conclusion, scope, depth)
                both = left == right == Level.INTERACTION
                return tree.Implication(premise, conclusion, both, span=node.span), max(left, right)
            case tree.Quantifier():
                inner = self._bind(node.variables, scope)
                guard = self._guard(node.guard, inner, depth) if node.guard else None
                body, level = self.formula(node.body, inner, depth + 1)
                plain = node.kind in ("exists", "forall")
                return replace(node, guard=guard, body=body), level if plain else Level.SEQUENCE

    def _unary(self, node: tree.Unary, scope: Scope, depth: int) -> tuple[Formula, Level]:
        body, level = self.formula(node.body, scope, depth)
        operator = node.operator
        if operator == "¬":
            operator = "!" if level == Level.INTERACTION else "not"
        elif operator == "!" and level != Level.INTERACTION:
            subject = "a sequence" if level == Level.SEQUENCE else "no port"
            raise ModelError(
                f"'!' needs an interaction formula, but this one speaks of {subject}",
                node.span.place,
                "write 'not' to say that a formula fails",
            )
        elif operator == "not" and level == Level.INTERACTION:
            self._warn(
                "'not' on an interaction formula also holds for every longer word",
                node.span,
                "write '!' to mean one interaction for which it fails",
            )
        unary = tree.Unary(operator, body, span=node.span)
        return unary, level if operator in ("!", "[]") else Level.SEQUENCE

    def _warn_of_a_clash(self, ports: tuple[tree.Port, ...]) -> None:
        first_of: dict[tuple[str, str], str] = {}
        for port in ports:
            other = first_of.setdefault((port.type, repr(port.owner)), port.name)
            if other != port.name:
                message = f"this interaction never holds: it has '{other}' of the same instance"
                self._warn(message, port.span, "an instance takes part with one port at most")

    def _warn(self, message: str, span: Span, hint: str) -> None:
        if len(self.warnings) < _MAX_WARNINGS:
            self.warnings.append(render(message, span.place, hint))
        elif len(self.warnings) == _MAX_WARNINGS:
            self.warnings.append(f"only the first {_MAX_WARNINGS} warnings are shown")

    def _guard(self, node: Formula, scope: Scope, depth: int) -> Formula:
        if depth > MAX_NESTING:
            raise too_deep(node.span)
        if isinstance(node, tree.Unary):
            return tree.Unary("not", self._guard(node.body, scope, depth + 1), span=node.span)
        if isinstance(node, tree.Chain):
            operands = [self._guard(operand, scope, depth) for operand in node.operands]
            return replace(node, operands=tuple(operands))
        return self.formula(node, scope, depth)[0]

    def _comparison(self, node: tree.Comparison, scope: Scope) -> Formula:
        left, right = self._reference(node.left, scope), self._reference(node.right, scope)
        if left.type != right.type:
            message = f"cannot compare an instance of {left.type} with one of {right.type}"
            raise ModelError(message, node.span.place, "both sides must have one type")
        return replace(node, left=left, right=right)

    def _call(self, node: tree.Call, scope: Scope) -> Formula:
        parameters = self.model.definitions[node.name].parameters
        signature = ", ".join(f"{p.name}: {p.type}" for p in parameters)
        hint = f"it is defined as {node.name}" + (f"({signature})" if parameters else " alone")
        if len(node.arguments) != len(parameters):
            wanted = f"{len(parameters)} argument{'s' * (len(parameters) != 1)}"
            message = f"'{node.name}' takes {wanted}, not {len(node.arguments)}"
            raise ModelError(message, node.span.place, hint)
        arguments = tuple(self._reference(argument, scope) for argument in node.arguments)
        for argument, parameter in zip(arguments, parameters, strict=True):
            if argument.type != parameter.type:
                message = f"'{argument.span.text}' has type {argument.type}, not {parameter.type}"
                raise ModelError(message, argument.span.place, hint)
        return replace(node, arguments=arguments)

    def _port(self, node: tree.Call | tree.Port, scope: Scope) -> tree.Port:
        name, span = node.name, node.span
        owners = self.model.port_owners.get(name, [])
        if isinstance(node, tree.Call) and not owners:
            raise self._unknown_name(node, scope)
        arguments = [self._reference(argument, scope) for argument in tree.references(node)]
        if len(arguments) > 1:
            raise ModelError(f"the port '{name}' takes one instance", span.place)
        if not arguments:
            if len(owners) > 1:
                message = f"the port '{name}' is ambiguous: {' and '.join(owners)} have it"
                raise ModelError(message, span.place, f"write {owners[0]}[1].{name} or {name}(x)")
            return tree.Port(owners[0], name, None, span=span)
        (owner,) = arguments
        if owner.type not in owners:
            ports = [port.name for port in self.model.components[owner.type].ports]
            hint = suggest(name, ports, f"ports of {owner.type}")
            if owners:
                hint = f"'{name}' is a port of {' and '.join(owners)}; {hint}"
            raise ModelError(f"{owner.type} has no port '{name}'", span.place, hint)
        return tree.Port(owner.type, name, owner, span=span)

    def _unknown_name(self, node: tree.Call, scope: Scope) -> ModelError:
        name, place = node.name, node.span.place
        if name in self.model.definitions:
            return ModelError(f"'#(...)' takes ports, but '{name}' is a definition", place)
        if name in scope or name in self.model.components:
            what = "variable" if name in scope else "component type"
            hint = "a port is written port(x) or Type[1].port"
            return ModelError(f"'{name}' is a {what}, not a formula", place, hint)
        if name.lower() in RESERVED_WORDS:
            hint = f"keywords are in lower case: write '{name.lower()}'"
            return ModelError(f"unknown name '{name}'", place, hint)
        known = [*self.model.definitions, *self.model.port_owners, "any", "true", "false"]
        advice = self._defined_later(name) or suggest(name, known, "known names")
        return ModelError(f"unknown name '{name}'", place, advice)

    def _reference(self, node: Reference, scope: Scope) -> Reference:
        if isinstance(node, tree.Next):
            inner = self._reference(node.of, scope)
            return tree.Next(inner, inner.type, span=node.span)
        if isinstance(node, tree.Instance):
            self._require_type(node.type, node.span)
            return node
        if node.name not in scope:
            hint = did_you_mean(node.name, scope) or "bind it with a quantifier or as a parameter"
            if node.name in self.model.components:
                hint = f"an instance is written {node.name}[1]"
            raise ModelError(f"unknown variable '{node.name}'", node.span.place, hint)
        return tree.Variable(node.name, scope[node.name], span=node.span)
