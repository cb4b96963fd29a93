"""The symbol table: what a model declares, and which of it can be seen at a place in its text."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import inf
from typing import NamedTuple

from foeil_smt.support.errors import ModelError, did_you_mean, suggest
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.tokens import RESERVED_WORDS
from foeil_smt.syntax.tree import Formula, Source, Span

Bound = dict[str, tree.Variable]
"""The quantified variables and parameters that are in scope."""
Global = tree.Component | tree.Definition | ex.ConstantDeclaration | ex.NamedDomain
BUILT_IN_FORMULAS = (*tree.OPERATORS, "acts", "weak", "strong")


class Level(IntEnum):
    """What a formula speaks of. A combination has the greatest level of its parts."""

    INDICES = 0
    INTERACTION = 1
    SEQUENCE = 2


class Written(NamedTuple):
    """A definition's body as parsed, to be resolved again for a particular use."""

    body: Formula
    names: Names


@dataclass
class Declarations:
    source: Source
    components: dict[str, tree.Component] = field(default_factory=dict)
    definitions: dict[str, tree.Definition] = field(default_factory=dict)
    constants: dict[str, ex.ConstantDeclaration] = field(default_factory=dict)
    types: dict[str, ex.NamedDomain] = field(default_factory=dict)
    order: dict[str, int] = field(default_factory=dict)
    """For each name of these four tables, how many were declared before it."""
    levels: dict[str, Level] = field(default_factory=dict)
    """Of the definitions that are formulas. The others stand for a value."""
    written: dict[str, Written] = field(default_factory=dict)
    port_owners: dict[str, list[str]] = field(default_factory=dict)
    state_owners: dict[str, list[str]] = field(default_factory=dict)
    variable_owners: dict[str, list[str]] = field(default_factory=dict)
    enumerations: dict[str, list[ex.Enumeration]] = field(default_factory=dict)
    """For each name that is a value, the types that have it."""

    instances: dict[str, int] = field(default_factory=dict)
    ties: dict[str, str] = field(default_factory=dict)
    """For each tied type, the type whose count it follows."""
    count_expressions: dict[str, ex.Expression] = field(default_factory=dict)
    """The counts that are neither a number nor a tie."""
    initially: list[tree.State] = field(default_factory=list)
    semiring: tree.SemiringChoice | None = None
    checks: list[tree.Check] = field(default_factory=list)
    warnings_by_statement: dict[tuple[str, int], list[str]] = field(default_factory=dict)
    """By the file and the position at which the statement starts."""

    @property
    def templates(self) -> list[str]:
        """The definitions that have formula parameters."""
        return [d.name for d in self.definitions.values() if not all(p.type for p in d.parameters)]

    @property
    def members(self) -> dict[str, dict[str, list[str]]]:
        """For ports, states and variables: the types that have one of each name."""
        return {
            "port": self.port_owners,
            "state": self.state_owners,
            "variable": self.variable_owners,
        }

    def declared(self, name: str) -> Global | None:
        found = self.components.get(name) or self.definitions.get(name)
        return found or self.constants.get(name) or self.types.get(name)

    def add(self, declaration: Global) -> None:
        self.order.setdefault(declaration.name, len(self.order))
        match declaration:
            case tree.Component():
                self.components[declaration.name] = declaration
            case tree.Definition():
                self.definitions[declaration.name] = declaration
            case ex.ConstantDeclaration():
                self.constants[declaration.name] = declaration
            case ex.NamedDomain():
                self.types[declaration.name] = declaration

    def add_enumeration(self, enumeration: ex.Enumeration) -> None:
        for name in enumeration.names:
            if enumeration not in self.enumerations.setdefault(name, []):
                self.enumerations[name].append(enumeration)

    def require_new(self, declaration: Global) -> None:
        """Only a component may share its name with a port, a state or a variable."""
        name, span = declaration.name, declaration.span
        if earlier := self.declared(name):
            raise already_defined(earlier, span)
        if isinstance(declaration, tree.Definition | ex.ConstantDeclaration):
            kind = "definition" if isinstance(declaration, tree.Definition) else "constant"
            for what, owners in self.members.items():
                if name in owners:
                    message = f"'{name}' is already a {what} of {owners[name][0]}"
                    raise ModelError(message, span.place, f"give the {kind} another name")

    def claim(self, what: str, name: str, span: Span, component: str) -> bool:
        """Gives the component a port, state or variable. False if it had that already."""
        if earlier := self.definitions.get(name) or self.constants.get(name):
            raise already_defined(earlier, span)
        for other, owners in self.members.items():
            if owners.get(name, [])[-1:] == [component]:
                if other == what:
                    return False
                message = f"'{name}' is both a {other} and a {what} of {component}"
                hint = f"{name}(x) could then mean either: rename one of them"
                raise ModelError(message, span.place, hint)
        self.members[what].setdefault(name, []).append(component)
        return True


def already_defined(earlier: Global, span: Span) -> ModelError:
    place = earlier.span.place
    where = f"line {place.line}" + (f" of {place.file}" if place.file != span.source.name else "")
    return ModelError(f"'{earlier.name}' is already defined, at {where}", span.place)


@dataclass
class Names:
    """The first `horizon` names that a model declares, with the members of those components."""

    model: Declarations
    later: dict[str, Global] = field(default_factory=dict)
    """All that the file declares, as parsed."""
    horizon: float = inf
    looks_ahead: bool = False
    """Whether a component type may be named before it is declared."""

    def so_far(self) -> Names:
        return replace(self, horizon=len(self.model.order))

    def _sees(self, name: str) -> bool:
        return self.model.order.get(name, inf) < self.horizon

    def definition(self, name: str) -> tree.Definition | None:
        return self.model.definitions.get(name) if self._sees(name) else None

    def constant(self, name: str) -> ex.ConstantDeclaration | None:
        return self.model.constants.get(name) if self._sees(name) else None

    def type(self, name: str) -> ex.NamedDomain | None:
        return self.model.types.get(name) if self._sees(name) else None

    def is_component(self, name: str) -> bool:
        if self.looks_ahead and isinstance(self.later.get(name), tree.Component):
            return True
        return name in self.model.components and self._sees(name)

    def owners(self, name: str) -> list[str]:
        """The types that have a port, a state or a variable of this name."""
        model = self.model
        types = model.port_owners.get(name, []) + model.state_owners.get(name, [])
        return [t for t in types + model.variable_owners.get(name, []) if self._sees(t)]

    def kind_of(self, name: str, type_name: str | None = None) -> str | None:
        """`port`, `state` or `variable`: what the name is to a type, or to any that has it."""
        types = self.owners(name) if type_name is None else [type_name]
        for what, owners in self.model.members.items():
            if any(owner in types for owner in owners.get(name, ())):
                return what
        return None

    def is_family(self, name: str) -> bool:
        """Whether some type has a port of this name that takes values."""
        owners = self.model.port_owners.get(name, ())
        return any(self.model.components[owner].port(name).parameters for owner in owners)

    def require_type(self, name: str, span: Span) -> None:
        if not self.is_component(name):
            hint = self.defined_later(name) or suggest(name, self.model.components, "types")
            raise ModelError(f"unknown component type '{name}'", span.place, hint)

    def defined_later(self, name: str) -> str | None:
        if name not in self.later or self._sees(name):
            return None
        return (
            f"'{name}' is defined at line {self.later[name].span.place.line}, but a name must be "
            "defined before its use, so there is no recursion"
        )

    def type_with(self, name: str, owner: tree.Reference | None, span: Span) -> str:
        """The type whose port, state or variable is meant: that of `owner`, or the only one."""
        owners = self.owners(name)
        if owner is None and len(owners) > 1:
            message = (
                f"the {self.kind_of(name)} '{name}' is ambiguous: {' and '.join(owners)} have it"
            )
            raise ModelError(message, span.place, f"write {owners[0]}[1].{name} or {name}(x)")
        type_name = owner.type if owner else owners[0]
        if type_name not in owners:
            raise self._not_a_member(type_name, name, span)
        return type_name

    def _not_a_member(self, type_name: str, name: str, span: Span) -> ModelError:
        own = {
            what: [member for member, types in owners.items() if type_name in types]
            for what, owners in self.model.members.items()
        }
        kinds = [what for what, members in own.items() if members] or ["port"]
        plural = " and ".join([f"{what}s" for what in kinds])
        hint = suggest(name, [m for what in kinds for m in own[what]], f"{plural} of {type_name}")
        if owners := self.owners(name):
            hint = f"'{name}' is a {self.kind_of(name)} of {' and '.join(owners)}; {hint}"
        return ModelError(f"{type_name} has no {' or '.join(kinds)} '{name}'", span.place, hint)

    def unknown(self, name: str, span: Span, built_in: Iterable[str]) -> ModelError:
        """The error for a name that means nothing here, where those of `built_in` would."""
        model, built_in = self.model, list(built_in)
        if name != name.lower() and name.lower() in (*RESERVED_WORDS, *built_in):
            hint = f"keywords are in lower case: write '{name.lower()}'"
            return ModelError(f"unknown name '{name}'", span.place, hint)
        known = [*model.definitions, *model.constants]
        known += [member for owners in model.members.values() for member in owners]
        advice = self.defined_later(name) or did_you_mean(name, [*known, *built_in])
        advice = advice or suggest(name, known, "known names")
        return ModelError(f"unknown name '{name}'", span.place, advice)


def own_name_wins(name: str) -> str | None:
    if name not in (*BUILT_IN_FORMULAS, *ex.FUNCTIONS):
        return None
    return f"the model's own '{name}' hides the operator of that name: rename it to use that"


def require_arguments(name: str, given: int, wanted: int, span: Span, hint: str | None) -> None:
    if given != wanted:
        number = f"{wanted} argument{'s' * (wanted != 1)}"
        raise ModelError(f"'{name}' takes {number}, not {given}", span.place, hint)


def usage(definition: tree.Definition) -> str:
    """A hint on how to call a definition."""
    parameters = [f"{p.name}: {p.type}" if p.type else p.name for p in definition.parameters]
    signature = f"({', '.join(parameters)})" if parameters else " alone"
    return own_name_wins(definition.name) or f"it is defined as {definition.name}{signature}"
