"""The syntax tree of formulas and statements: what the user typed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeGuard

from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax.expression_tree import Counterpart as Counterpart
from foeil_smt.syntax.expression_tree import Expression as Expression
from foeil_smt.syntax.expression_tree import Indexed as Indexed
from foeil_smt.syntax.expression_tree import Instance as Instance
from foeil_smt.syntax.expression_tree import Next as Next
from foeil_smt.syntax.expression_tree import Reference as Reference
from foeil_smt.syntax.expression_tree import Variable as Variable
from foeil_smt.syntax.spans import NOWHERE as NOWHERE
from foeil_smt.syntax.spans import Node as Node
from foeil_smt.syntax.spans import Source as Source
from foeil_smt.syntax.spans import Span as Span


@dataclass(slots=True)
class Call(Node):
    """The use of a definition. Until names are resolved, it may be any name with arguments.

    `arguments` are as written. `definition` has the formulas among them built in, so that all its
    parameters are instances or values, and `instances` is what is passed to those.
    """

    name: str
    arguments: tuple[Expression | Formula, ...] = ()
    definition: Definition = field(default_factory=lambda: _UNRESOLVED, compare=False, repr=False)
    instances: tuple[Expression, ...] = field(default=(), compare=False, repr=False)


@dataclass(slots=True)
class Port(Node):
    """`owner` is None for a bare port, which needs its type to have one instance.

    A port with parameters is a `family`. Without `values` it stands for any port of that.
    """

    type: str
    name: str
    owner: Reference | None
    values: tuple[Expression, ...] = ()
    family: bool = False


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
    when: Expression | None = None


@dataclass(slots=True)
class Condition(Node):
    """`{expression}`. Until names are resolved, the braces may be missing."""

    expression: Expression
    reads_state: bool = False
    spelling: str = field(default="braces", compare=False, repr=False)
    """`braces`, `bare`, or `beside *` for a bare comparison that could be part of a product."""


@dataclass(slots=True)
class Acts(Node):
    type: str
    owner: Reference


@dataclass(slots=True)
class Fairness(Node):
    """`weak(body)` or `strong(body)`."""

    kind: str
    body: Formula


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
    Call | Port | State | Exact | Keyword | Constant | Comparison | Condition | Acts
    | Unary | Power | Chain | Operator | Implication | Quantifier | Fairness
)  # fmt: skip


def children(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Unary() | Power() | Fairness():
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
        case Unary() | Power() | Fairness():
            return replace(node, body=parts[0])
    return node


def references(formula: Formula) -> tuple[Reference, ...]:
    """The instances that the node itself names, those of its children apart."""
    match formula:
        case Call():
            pairs = zip(formula.definition.parameters, formula.instances, strict=True)
            return tuple([a for p, a in pairs if not p.domain and isinstance(a, Reference)])
        case Port() | State() | Acts() if formula.owner:
            return (formula.owner,)
        case Comparison():
            return (formula.left, formula.right)
    return ()


def expressions(formula: Formula) -> tuple[Expression, ...]:
    """The expressions that the node itself has, its children and its references apart."""
    match formula:
        case Call():
            pairs = zip(formula.definition.parameters, formula.instances, strict=True)
            return tuple([argument for parameter, argument in pairs if parameter.domain])
        case Port():
            return formula.values
        case Exact() if formula.when:
            return (formula.when,)
        case Condition():
            return (formula.expression,)
        case Quantifier():
            return tuple([end for v in formula.variables for end in ex.bounds(v.domain)])
    return ()


def uses_data(node: Formula | Component) -> bool:
    """Whether a component, or a node itself, has more than ports, states and instances."""
    match node:
        case Component():
            return node.has_data or any(p.parameters or p.weight_expression for p in node.ports)
        case Acts() | Fairness() | Port(family=True):
            return True
        case Quantifier():
            return any(variable.domain for variable in node.variables)
    indexed = [isinstance(innermost(reference), Indexed) for reference in references(node)]
    return bool(expressions(node)) or any(indexed)


def innermost(reference: Reference) -> Variable | Instance | Indexed:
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
    """Finds the free variables of nodes, and remembers them."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Formula | Expression, dict[str, Variable]]] = {}

    def of(self, node: Formula) -> dict[str, str]:
        """Each with the name of its type."""
        return {name: variable.type for name, variable in self.variables(node).items()}

    def variables(self, node: Formula | Expression) -> dict[str, Variable]:
        if isinstance(node, Variable):
            return {node.name: node}
        if id(node) not in self._known:
            free: dict[str, Variable] = {}
            binders = node.variables if isinstance(node, Quantifier | ex.Aggregate) else ()
            inner = ex.parts(node) if isinstance(node, Expression) else _parts(node)
            for part in inner:
                free |= self.variables(part)
            # The type of a variable may depend on those that are bound before it.
            for variable in reversed(binders):
                free.pop(variable.name, None)
                for end in ex.bounds(variable.domain):
                    free |= self.variables(end)
            self._known[id(node)] = node, free
        return self._known[id(node)][1]


def _parts(formula: Formula) -> tuple[Formula | Expression, ...]:
    return (*references(formula), *expressions(formula), *children(formula))


@dataclass(slots=True)
class Transition(Node):
    source: str
    target: str


@dataclass(slots=True)
class Assignment(Node):
    variable: str
    value: Expression


@dataclass(slots=True)
class PortDeclaration(Node):
    """A weight that is not just a number is a `weight_expression`."""

    name: str
    weight: Number | None
    transitions: tuple[Transition, ...] = ()
    parameters: tuple[Variable, ...] = ()
    weight_expression: Expression | None = None
    when: Expression | None = None
    assignments: tuple[Assignment, ...] = ()


@dataclass(slots=True)
class VariableDeclaration(Node):
    name: str
    domain: ex.Domain
    initial: Expression | None = None


@dataclass(slots=True)
class Component(Node):
    name: str
    ports: tuple[PortDeclaration, ...]
    variables: tuple[VariableDeclaration, ...] = ()
    _by_name: dict[str, PortDeclaration] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def port(self, name: str) -> PortDeclaration:
        if not self._by_name:
            self._by_name = {port.name: port for port in self.ports}
        return self._by_name[name]

    @property
    def has_data(self) -> bool:
        """Whether more than its transitions decides what its ports do."""
        return bool(self.variables) or any(port.when for port in self.ports)

    @property
    def states(self) -> tuple[str, ...]:
        """In order of first mention. An instance starts in the first, unless told otherwise."""
        ends = [(t.source, t.target) for port in self.ports for t in port.transitions]
        return tuple(dict.fromkeys(state for pair in ends for state in pair))


@dataclass(slots=True)
class Counts(Node):
    """`Type = 3` or `Type = Other` in `instances`; `Type = 1..4, 8` or `Type = 1..` in a check.

    `last` is None for an open range. `further` has the ranges after the first.
    Any other count in `instances` is an `expression`.
    """

    type: str
    first: int
    last: int | None
    tie: str | None = None
    further: tuple[range, ...] = ()
    expression: Expression | None = None

    def values(self) -> list[int]:
        """The counts, each once. Of an open range, the least."""
        ranges = [range(self.first, (self.last or self.first) + 1), *self.further]
        return list(dict.fromkeys(count for counts in ranges for count in counts))


@dataclass(slots=True)
class ConstantRange(Node):
    """`Name = 1..4, 8` in a check. Until names are resolved, it may be about a type."""

    name: str
    stretches: tuple[Stretch, ...]

    @property
    def values(self) -> list[Number]:
        """Each once. A truth value is a `bool`."""
        found: list[Number] = []
        for stretch in self.stretches:
            first, last = stretch.first, stretch.last or 0
            found += [first] if first == last else range(int(first), int(last) + 1)
        return list(dict.fromkeys(found))


@dataclass(slots=True)
class Stretch(Node):
    """`first..last`, where `last` is None for an open range. One value is both ends."""

    first: Number
    last: Number | None


@dataclass(slots=True)
class Import(Node):
    name: str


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
    """A claim, and the counts, constants and lengths for which it is made.

    `kind` is sat, unsat, valid, implies, equals, deadlockfree, min, max, ensures, recovers,
    `min average` or `max average`.
    """

    kind: str
    formulas: tuple[Formula, ...]
    semiring: SemiringChoice | None = None
    relation: str | None = None
    threshold: Number | None = None
    ranges: tuple[Counts, ...] = ()
    within: int | None = None
    constants: tuple[ConstantRange, ...] = ()


Statement = (
    Import | ex.ConstantDeclaration | ex.NamedDomain | Component
    | Counts | Initially | SemiringChoice | Definition | Check
)  # fmt: skip
