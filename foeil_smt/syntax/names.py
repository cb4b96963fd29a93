"""What a model declares, and what a name means where it stands: a type, port, state or instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from math import inf

from foeil_smt.support.errors import ModelError, did_you_mean, suggest
from foeil_smt.syntax import tree
from foeil_smt.syntax.tokens import RESERVED_WORDS
from foeil_smt.syntax.tree import Formula, Reference, Source, Span

Variables = dict[str, str]
"""The type of each variable in scope, which is empty for a formula parameter."""


class Level(IntEnum):
    """What a formula speaks of. A combination has the greatest level of its parts."""

    INDICES = 0
    INTERACTION = 1
    SEQUENCE = 2


@dataclass
class Declarations:
    source: Source
    components: dict[str, tree.Component] = field(default_factory=dict)
    definitions: dict[str, tree.Definition] = field(default_factory=dict)
    levels: dict[str, Level] = field(default_factory=dict)
    templates: dict[str, Formula] = field(default_factory=dict)
    """The bodies, as parsed, of the definitions that have formula parameters."""
    port_owners: dict[str, list[str]] = field(default_factory=dict)
    state_owners: dict[str, list[str]] = field(default_factory=dict)


@dataclass
class Names:
    """The names that are declared before `horizon`, a position in the model's text."""

    model: Declarations
    later: dict[str, Span] = field(default_factory=dict)
    horizon: float = inf

    def definition(self, name: str) -> tree.Definition | None:
        found = self.model.definitions.get(name)
        return found if found and found.span.start < self.horizon else None

    def owners(self, name: str) -> list[str]:
        """The types that have a port or a state of this name."""
        model = self.model
        types = model.port_owners.get(name, []) + model.state_owners.get(name, [])
        return [t for t in types if model.components[t].span.start < self.horizon]

    def require_type(self, name: str, span: Span) -> None:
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

    def bind(self, variables: tuple[tree.Variable, ...], outer: Variables) -> Variables:
        bound: Variables = {}
        for variable in variables:
            span = variable.span
            if variable.type:
                self.require_type(variable.type, span._replace(start=span.end - len(variable.type)))
            if variable.name in bound:
                raise ModelError(f"the variable '{variable.name}' is declared twice", span.place)
            bound[variable.name] = variable.type
        return outer | bound

    def member(self, node: tree.Call | tree.Port, scope: Variables) -> tree.Port | tree.State:
        """A port or a state, of some instance."""
        name, span, owners = node.name, node.span, self.owners(node.name)
        if isinstance(node, tree.Call) and not owners:
            raise self._unknown_name(node, scope)
        written = node.arguments if isinstance(node, tree.Call) else tree.references(node)
        what = "port" if name in self.model.port_owners else "state"
        hint = own_name_wins(name)
        if len(written) > 1:
            raise ModelError(f"the {what} '{name}' takes one instance", span.place, hint)
        owner = self.reference(written[0], scope, hint) if written else None
        if owner is None and len(owners) > 1:
            message = f"the {what} '{name}' is ambiguous: {' and '.join(owners)} have it"
            raise ModelError(message, span.place, f"write {owners[0]}[1].{name} or {name}(x)")
        type_name = owner.type if owner else owners[0]
        if type_name not in owners:
            raise self._not_a_member(type_name, name, span)
        kind = tree.Port if type_name in self.model.port_owners.get(name, ()) else tree.State
        return kind(type_name, name, owner, span=span)

    def _not_a_member(self, type_name: str, name: str, span: Span) -> ModelError:
        component, owners = self.model.components[type_name], self.owners(name)
        members = [*[port.name for port in component.ports], *component.states]
        kinds = "ports and states" if component.states else "ports"
        hint = suggest(name, members, f"{kinds} of {type_name}")
        if owners:
            what = "port" if name in self.model.port_owners else "state"
            hint = f"'{name}' is a {what} of {' and '.join(owners)}; {hint}"
        wanted = "port or state" if component.states else "port"
        return ModelError(f"{type_name} has no {wanted} '{name}'", span.place, hint)

    def _unknown_name(self, node: tree.Call, scope: Variables) -> ModelError:
        name, place, model = node.name, node.span.place, self.model
        if name in scope or name in model.components or (name == "prev" and node.arguments):
            what = "a variable" if name in scope else "a component type"
            what = "an instance" if node.arguments and name == "prev" else what
            hint = "a port is written port(x) or Type[1].port"
            return ModelError(f"'{name}' is {what}, not a formula", place, hint)
        if name.lower() in RESERVED_WORDS or name.lower() in tree.OPERATORS:
            hint = f"keywords are in lower case: write '{name.lower()}'"
            return ModelError(f"unknown name '{name}'", place, hint)
        known = [*model.definitions, *model.port_owners, *model.state_owners]
        known += ["any", "true", "false"]
        advice = did_you_mean(name, [*known, *tree.OPERATORS]) if node.arguments else None
        advice = self._defined_later(name) or advice or suggest(name, known, "known names")
        return ModelError(f"unknown name '{name}'", place, advice)

    def reference(
        self, node: Reference | Formula, scope: Variables, hint: str | None = None
    ) -> Reference:
        """An instance. `hint` is for the case that a formula stands in its place."""
        match node:
            case tree.Next():
                inner = self.reference(node.of, scope)
                return tree.Next(inner, inner.type, span=node.span)
            case tree.Call(name="prev", arguments=(argument,)):
                inner = self.reference(argument, scope)
                return tree.Next(inner, inner.type, -1, span=node.span)
            case tree.Instance():
                self.require_type(node.type, node.span)
                return node
            case tree.Counterpart():
                self.require_type(node.type, node.span)
                return tree.Counterpart(node.type, self.reference(node.of, scope), span=node.span)
            case tree.Call(arguments=()) if scope.get(node.name):
                return tree.Variable(node.name, scope[node.name], span=node.span)
            case tree.Call(arguments=()) if node.name in scope:
                hint = f"a parameter that stands for an instance has a type: {node.name}: Type"
            case tree.Call(arguments=()) if not (
                self.owners(node.name) or self.definition(node.name)
            ):
                raise self._unknown_variable(node, scope)
        hint = hint or "an instance is a variable, Type[1], Type[x], next(x) or prev(x)"
        message = f"an instance is due here, but '{node.span.text[:60]}' is a formula"
        raise ModelError(message, node.span.place, hint)

    def _unknown_variable(self, node: tree.Call, scope: Variables) -> ModelError:
        hint = did_you_mean(node.name, scope) or "bind it with a quantifier or as a parameter"
        if node.name in self.model.components:
            hint = f"an instance is written {node.name}[1]"
        return ModelError(f"unknown variable '{node.name}'", node.span.place, hint)


def own_name_wins(name: str) -> str | None:
    if name not in tree.OPERATORS:
        return None
    return f"the model's own '{name}' hides the operator of that name: rename it to use that"
