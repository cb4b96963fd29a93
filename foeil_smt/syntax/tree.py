"""What the user typed. Nodes compare by structure; spans take no part in that."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from foeil_smt.errors import Place
from foeil_smt.numerals import Number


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
    of: Reference
    type: str = ""


Reference = Variable | Instance | Next


@dataclass(slots=True)
class Call(Node):
    """The use of a definition. Until names are resolved, it may also be a port."""

    name: str
    arguments: tuple[Reference, ...] = ()


@dataclass(slots=True)
class Port(Node):
    """`owner` is None for a bare port, which needs its type to have one instance."""

    type: str
    name: str
    owner: Reference | None


@dataclass(slots=True)
class Exact(Node):
    ports: tuple[Port, ...]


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
    """`!`, `not`, `[]` or `+`; also `¬` until names are resolved."""

    operator: str
    body: Formula


@dataclass(slots=True)
class Power(Node):
    body: Formula
    exponent: int


@dataclass(slots=True)
class Chain(Node):
    """Two or more operands of `|`, `&`, `*` or `|||`."""

    operator: str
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
    Call | Port | Exact | Keyword | Constant | Comparison
    | Unary | Power | Chain | Implication | Quantifier
)  # fmt: skip


def children(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Unary() | Power():
            return (formula.body,)
        case Chain():
            return formula.operands
        case Exact():
            return formula.ports
        case Implication():
            return (formula.premise, formula.conclusion)
        case Quantifier():
            return (formula.guard, formula.body) if formula.guard else (formula.body,)
    return ()


def references(formula: Formula) -> tuple[Reference, ...]:
    """The instances that the node itself names, those of its children apart."""
    match formula:
        case Call():
            return formula.arguments
        case Port() if formula.owner:
            return (formula.owner,)
        case Comparison():
            return (formula.left, formula.right)
    return ()


def innermost(reference: Reference) -> Variable | Instance:
    while isinstance(reference, Next):
        reference = reference.of
    return reference


@dataclass(slots=True)
class PortDeclaration(Node):
    name: str
    weight: Number | None


@dataclass(slots=True)
class Component(Node):
    name: str
    ports: tuple[PortDeclaration, ...]


@dataclass(slots=True)
class Counts(Node):
    """`Type = 3` in `instances`, or `Type = 1..4` in a check."""

    type: str
    first: int
    last: int


@dataclass(slots=True)
class SemiringChoice(Node):
    name: str


@dataclass(slots=True)
class Definition(Node):
    name: str
    parameters: tuple[Variable, ...]
    body: Formula
    is_sentence: bool


@dataclass(slots=True)
class Check(Node):
    """`kind` is sat, unsat, valid, implies, equals, min or max."""

    kind: str
    formulas: tuple[Formula, ...]
    semiring: SemiringChoice | None = None
    relation: str | None = None
    threshold: Number | None = None
    ranges: tuple[Counts, ...] = ()
    within: int | None = None


Statement = Component | Counts | SemiringChoice | Definition | Check
