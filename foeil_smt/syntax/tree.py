"""What the user typed. Nodes compare by structure; spans take no part in that."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeGuard

from foeil_smt.support.errors import Place
from foeil_smt.support.numerals import Number


class Source(NamedTuple):
    name: str
    text: str


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def place(self) -> Place:
        text = self.source.text
        line_start = text.rfind("\n", 0, self.start) + 1
        line_end = text.find("\n", self.start)
        return Place(
            self.source.name,
            text.count("\n", 0, self.start) + 1,
            self.start - line_start + 1,
            text[line_start : line_end if line_end >= 0 else len(text)],
        )


NOWHERE = Span(Source("<generated>", ""), 0, 0)


@dataclass(slots=True)
class Node:
    span: Span = field(default=NOWHERE, compare=False, repr=False, kw_only=True)


@dataclass(slots=True)
class Identifier(Node):
    text: str


@dataclass(slots=True)
class Variable(Node):
    name: str
    type: str = ""


@dataclass(slots=True)
class Instance(Node):
    type: str
    index: int


@dataclass(slots=True)
class Next(Node):
    """`next(of)`, or `prev(of)` where `step` is -1."""

    of: Reference
    type: str = ""
    step: int = 1


@dataclass(slots=True)
class Counterpart(Node):
    """`Type[of]`: the instance of `type` that has the index of `of`."""

    type: str
    of: Reference


Reference = Variable | Instance | Next | Counterpart


@dataclass(slots=True)
class Call(Node):
    """The use of a definition. Until names are resolved, it may be any name with arguments.

    `arguments` are as written. `definition` has the formulas among them built in, so that all its
    parameters are instances, and `instances` is what is passed to those.
    """

    name: str
    arguments: tuple[Reference | Formula, ...] = ()
    definition: Definition = field(default_factory=lambda: _UNRESOLVED, compare=False, repr=False)
    instances: tuple[Reference, ...] = field(default=(), compare=False, repr=False)


@dataclass(slots=True)
class Port(Node):
    """`owner` is None for a bare port, which needs its type to have one instance."""

    type: str
    name: str
    owner: Reference | None


@dataclass(slots=True)
class State(Node):
    """A state test. `owner` is as for a port."""

    type: str
    name: str
    owner: Reference | None


@dataclass(slots=True)
class Exact(Node):
    """A party is a port, a port under `?`, or a party under `forall`."""

    ports: tuple[Formula, ...]


@dataclass(slots=True)
class Keyword(Node):
    """`any`, `true` or `false`."""

    word: str


@dataclass(slots=True)
class Constant(Node):
    value: Number


@dataclass(slots=True)
class Comparison(Node):
    operator: str
    left: Reference
    right: Reference


@dataclass(slots=True)
class Unary(Node):
    """`!`, `not`, `[]`, `+` or `?`; also `¬` until names are resolved."""

    operator: str
    body: Formula
    bracketed: bool = field(default=False, compare=False, repr=False)


@dataclass(slots=True)
class Power(Node):
    """`body^exponent`, or `body^exponent..most`."""

    body: Formula
    exponent: int
    most: int | None = None


@dataclass(slots=True)
class Chain(Node):
    """Two or more operands of `|`, `&`, `*` or `|||`."""

    operator: str
    operands: tuple[Formula, ...]
    bracketed: bool = field(default=False, compare=False, repr=False)
    symbols: tuple[Span, ...] = field(default=(), compare=False, repr=False)


TEMPORAL = {"always": 1, "eventually": 1, "never": 1, "nextstep": 1, "until": 2, "unless": 2}
OPERATORS = TEMPORAL | {"prefix": 1, "project": 2}
"""The operators that are written as calls, each with its number of operands."""


@dataclass(slots=True)
class Operator(Node):
    name: str
    operands: tuple[Formula, ...]


@dataclass(slots=True)
class Implication(Node):
    premise: Formula
    conclusion: Formula
    of_interactions: bool = False


@dataclass(slots=True)
class Quantifier(Node):
    """`kind` is `exists` or `forall`, followed by nothing, `*` or `|||`."""

    kind: str
    variables: tuple[Variable, ...]
    guard: Formula | None
    body: Formula


Formula = (
    Call | Port | State | Exact | Keyword | Constant | Comparison
    | Unary | Power | Chain | Operator | Implication | Quantifier
)  # fmt: skip


def children(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Unary() | Power():
            return (formula.body,)
        case Chain() | Operator():
            return formula.operands
        case Exact():
            return formula.ports
        case Implication():
            return (formula.premise, formula.conclusion)
        case Quantifier():
            return (formula.guard, formula.body) if formula.guard else (formula.body,)
    return ()


def with_children(node: Formula, parts: tuple[Formula, ...]) -> Formula:
    match node:
        case Chain() | Operator():
            return replace(node, operands=parts)
        case Exact():
            return replace(node, ports=parts)
        case Implication():
            return replace(node, premise=parts[0], conclusion=parts[1])
        case Quantifier():
            return replace(node, guard=parts[0] if node.guard else None, body=parts[-1])
        case Unary() | Power():
            return replace(node, body=parts[0])
    return node


def references(formula: Formula) -> tuple[Reference, ...]:
    """The instances that the node itself names, those of its children apart."""
    match formula:
        case Call():
            return formula.instances
        case Port() | State() if formula.owner:
            return (formula.owner,)
        case Comparison():
            return (formula.left, formula.right)
    return ()


def innermost(reference: Reference) -> Variable | Instance:
    while isinstance(reference, Next | Counterpart):
        reference = reference.of
    return reference


def is_optional(formula: Formula) -> TypeGuard[Unary]:
    return isinstance(formula, Unary) and formula.operator == "?"


def port_of(party: Formula) -> Port:
    """The port of a party of `#(...)`, under its quantifiers and `?`."""
    while not isinstance(party, Port):
        party = children(party)[-1]
    return party


def has_temporal_operator(formula: Formula) -> bool:
    stack = [formula]
    while stack:
        node = stack.pop()
        if isinstance(node, Operator) and node.name in TEMPORAL:
            return True
        if isinstance(node, Call) and node.definition.is_temporal:
            return True
        stack += children(node)
    return False


def definitions_used(formulas: Iterable[Formula]) -> list[Definition]:
    """Each once, and after those that it uses."""
    found: dict[int, Definition] = {}

    def visit(node: Formula) -> None:
        if isinstance(node, Call) and id(node.definition) not in found:
            visit(node.definition.body)
            found[id(node.definition)] = node.definition
        for child in children(node):
            visit(child)

    for formula in formulas:
        visit(formula)
    return list(found.values())


class FreeVariables:
    """The free variables of each node, with their types."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Formula, dict[str, str]]] = {}

    def of(self, node: Formula) -> dict[str, str]:
        if id(node) not in self._known:
            free: dict[str, str] = {}
            for reference in map(innermost, references(node)):
                if isinstance(reference, Variable):
                    free[reference.name] = reference.type
            for child in children(node):
                free |= self.of(child)
            if isinstance(node, Quantifier):
                for variable in node.variables:
                    free.pop(variable.name, None)
            self._known[id(node)] = node, free
        return self._known[id(node)][1]


@dataclass(slots=True)
class Transition(Node):
    source: str
    target: str


@dataclass(slots=True)
class PortDeclaration(Node):
    name: str
    weight: Number | None
    transitions: tuple[Transition, ...] = ()


@dataclass(slots=True)
class Component(Node):
    name: str
    ports: tuple[PortDeclaration, ...]

    @property
    def states(self) -> tuple[str, ...]:
        """In order of first mention. An instance starts in the first, unless told otherwise."""
        ends = [(t.source, t.target) for port in self.ports for t in port.transitions]
        return tuple(dict.fromkeys(state for pair in ends for state in pair))


@dataclass(slots=True)
class Counts(Node):
    """`Type = 3` or `Type = Other` in `instances`; `Type = 1..4, 8` or `Type = 1..` in a check.

    `last` is None for an open range. `further` has the ranges after the first.
    """

    type: str
    first: int
    last: int | None
    tie: str | None = None
    further: tuple[range, ...] = ()

    def values(self) -> list[int]:
        """The counts, each once. Of an open range, the least."""
        ranges = [range(self.first, (self.last or self.first) + 1), *self.further]
        return list(dict.fromkeys(count for counts in ranges for count in counts))


@dataclass(slots=True)
class Initially(Node):
    tests: tuple[Formula, ...]


@dataclass(slots=True)
class SemiringChoice(Node):
    name: str


@dataclass(slots=True)
class Definition(Node):
    """A parameter without a type stands for a formula."""

    name: str
    parameters: tuple[Variable, ...]
    body: Formula
    is_sentence: bool
    is_temporal: bool = field(default=False, compare=False, repr=False)


_UNRESOLVED: Definition = Definition("", (), Keyword("false"), False)


@dataclass(slots=True)
class Check(Node):
    """`kind` is sat, unsat, valid, implies, equals, deadlockfree, min or max."""

    kind: str
    formulas: tuple[Formula, ...]
    semiring: SemiringChoice | None = None
    relation: str | None = None
    threshold: Number | None = None
    ranges: tuple[Counts, ...] = ()
    within: int | None = None


Statement = Component | Counts | Initially | SemiringChoice | Definition | Check
