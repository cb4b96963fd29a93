"""The syntax tree of expressions, of references to instances, and of the types of values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from foeil_smt.support.numerals import Number
from foeil_smt.syntax.spans import Node

RELATIONS = ("=", "!=", "<", "<=", ">", ">=")
FUNCTIONS = ("index", "size", "min", "max", "abs", "div", "next", "prev")


class Sort(NamedTuple):
    """What the type checker tells apart: all ranges are one sort, as are `T` and `T?`."""

    kind: str
    name: str = ""
    """The component type of an instance, or the names of an enumeration."""
    depth: int = 0
    """For a table, how many indices lead to an entry."""

    def __str__(self) -> str:
        if self.depth:
            return f"a table of {'tables of ' * (self.depth - 1)}{self.kind}s"
        phrases = {"instance": f"an instance of {self.name}", "name": f"one of {self.name}"}
        return "none" if self.kind == "none" else phrases.get(self.kind, f"a {self.kind}")


NUMBER, TRUTH, NONE = Sort("number"), Sort("truth value"), Sort("none")


@dataclass(slots=True)
class Variable(Node):
    """A bound name. It stands for an instance of `type`, unless it has a `domain`.

    Without either it is a parameter that stands for a formula.
    """

    name: str
    type: str = ""
    domain: Domain | None = None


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


@dataclass(slots=True)
class Indexed(Node):
    """`Type[index]`, for an expression that reads no state."""

    type: str
    index: Expression


Reference = Variable | Instance | Next | Counterpart | Indexed


@dataclass(slots=True)
class Name(Node):
    """`text[subscripts](arguments)` or `owner.text[subscripts]`, until names are resolved."""

    text: str
    subscripts: tuple[tuple[Expression, ...], ...] = ()
    arguments: tuple[Expression, ...] = ()
    owner: Name | None = None


@dataclass(slots=True)
class Literal(Node):
    """`false` and `none` are 0, `true` is 1, and a name of an enumeration is its position."""

    value: Number
    text: str


@dataclass(slots=True)
class ConstantUse(Node):
    name: str
    declaration: ConstantDeclaration = field(compare=False, repr=False)


@dataclass(slots=True)
class Size(Node):
    type: str


@dataclass(slots=True)
class Read(Node):
    """A `var` of an instance, or whether it is in a state. A bare name has no `owner`."""

    type: str
    name: str
    owner: Reference | None
    is_state: bool


@dataclass(slots=True)
class Table(Node):
    rows: tuple[Expression, ...]


@dataclass(slots=True)
class Lookup(Node):
    table: Expression
    index: Expression


@dataclass(slots=True)
class Operation(Node):
    """An operator, `if` or a built-in function. `a - b` is `a + neg(b)`.

    `+`, `&`, `|`, `->`, `min` and `max` take two operands or more. A `next` or `prev` that
    reads a variable has the size of the type as its second operand.
    """

    operator: str
    operands: tuple[Expression, ...]


@dataclass(slots=True)
class Aggregate(Node):
    """`forall`, `exists`, `count` or `sum`."""

    kind: str
    variables: tuple[Variable, ...]
    guard: Expression | None
    body: Expression


@dataclass(slots=True, eq=False)
class Function:
    """A definition, read as an expression."""

    parameters: tuple[Variable, ...]
    body: Expression
    sort: Sort
    reads_state: bool


@dataclass(slots=True)
class Application(Node):
    name: str
    arguments: tuple[Expression, ...]
    function: Function = field(compare=False, repr=False)


Expression = (
    Reference | Name | Literal | ConstantUse | Size | Read
    | Table | Lookup | Operation | Aggregate | Application
)  # fmt: skip


@dataclass(slots=True)
class ConstantDeclaration(Node):
    name: str
    value: Expression
    sort: Sort = field(default=NUMBER, compare=False)


@dataclass(slots=True)
class Range(Node):
    low: Expression
    high: Expression


@dataclass(slots=True)
class Enumeration(Node):
    names: tuple[str, ...]


@dataclass(slots=True)
class Booleans(Node):
    pass


@dataclass(slots=True)
class Instances(Node):
    """`Type` or `Type?`. Until names are resolved, it is any type that is written as a name."""

    type: str
    optional: bool = False


@dataclass(slots=True)
class NamedDomain(Node):
    """A `type` declaration, or a use of one."""

    name: str
    meaning: Domain


Domain = Range | Enumeration | Booleans | Instances | NamedDomain


def domain_of(variable: Variable) -> Domain:
    return variable.domain or Instances(variable.type)


def sort_of(domain: Domain) -> Sort:
    match domain:
        case NamedDomain():
            return sort_of(domain.meaning)
        case Enumeration():
            return Sort("name", f"{{{', '.join(domain.names)}}}")
        case Instances():
            return Sort("instance", domain.type)
    return NUMBER if isinstance(domain, Range) else TRUTH


def bounds(domain: Domain | None) -> tuple[Expression, ...]:
    """The expressions on which a type depends."""
    while isinstance(domain, NamedDomain):
        domain = domain.meaning
    return (domain.low, domain.high) if isinstance(domain, Range) else ()


def parts(node: Expression) -> tuple[Expression, ...]:
    """The expressions that are written directly inside this one."""
    match node:
        case Operation():
            return node.operands
        case Next() | Counterpart():
            return (node.of,)
        case Indexed():
            return (node.index,)
        case Read() if node.owner:
            return (node.owner,)
        case Table():
            return node.rows
        case Lookup():
            return (node.table, node.index)
        case Application():
            return node.arguments
        case Aggregate():
            ends = [end for variable in node.variables for end in bounds(variable.domain)]
            return (*ends, *([node.guard] if node.guard else []), node.body)
    return ()


def walk(*roots: Expression, constants: bool = True) -> Iterator[Expression]:
    """Each node once, with those of the definitions that it uses, and perhaps of the constants."""
    stack, seen = list(roots[::-1]), set()
    while stack:
        if id(node := stack.pop()) not in seen:
            seen.add(id(node))
            yield node
            if isinstance(node, Application):
                stack.append(node.function.body)
            elif constants and isinstance(node, ConstantUse):
                stack.append(node.declaration.value)
            stack += parts(node)[::-1]


def reads_state(root: Expression) -> bool:
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, Read) or (isinstance(node, Application) and node.function.reads_state):
            return True
        stack += parts(node)
    return False


def may_be_undefined(node: Expression) -> bool:
    """Whether the node itself may divide by zero, or name what a table or a type lacks."""
    if isinstance(node, Operation):
        return node.operator in ("/", "%", "div")
    return isinstance(node, Lookup | Counterpart | Indexed)
