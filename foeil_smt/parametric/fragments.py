"""What an argument understands, and the pass that checks a whole model against it.

The pass reads the fields of the tree by reflection. So a construct that the language gains is
declined until an argument lists it, and cannot be overlooked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any, NamedTuple

from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.support.budget import Budget
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification
from foeil_smt.syntax.tree import Formula

Constructs = frozenset[tuple[type, str, str | None]]
"""A class, a field of it, and the one value that is understood there, or None for any."""


class Fragment(NamedTuple):
    """The constructs that may stand in each part of a model."""

    formulas: Constructs
    components: Constructs
    initially: Constructs


def reads(node: type, names: str, **values: Sequence[str]) -> Constructs:
    """Those fields of a class, whatever they hold, and others with just the given values."""
    return frozenset(
        [(node, name, None) for name in names.split()]
        + [(node, name, value) for name, own in values.items() for value in own]
    )


INSTANCES = (
    reads(tree.Variable, "name type")
    | reads(tree.Instance, "type index")
    | reads(tree.Next, "of type step")
    | reads(tree.Counterpart, "type of")
)
STATE_TESTS = INSTANCES | reads(tree.State, "type name owner")
FORMULAS = STATE_TESTS.union(
    reads(tree.Port, "type name owner"),
    reads(tree.Exact, "ports"),
    reads(tree.Keyword, "", word=("any", "true", "false")),
    reads(tree.Constant, "value"),
    reads(tree.Comparison, "left right", operator=("=", "!=", "<", "<=", ">", ">=")),
    reads(tree.Unary, "body bracketed", operator=("!", "not", "[]", "+", "?")),
    reads(tree.Power, "body exponent most"),
    reads(tree.Chain, "operands bracketed symbols", operator=("|", "&", "*", "|||")),
    reads(tree.Implication, "premise conclusion of_interactions"),
    reads(tree.Operator, "operands", name=("always", "eventually", "never", "nextstep")),
    reads(tree.Operator, "", name=("until", "unless", "prefix", "project")),
    reads(tree.Quantifier, "variables guard body", kind=("exists", "exists*", "exists|||")),
    reads(tree.Quantifier, "", kind=("forall", "forall*", "forall|||")),
    reads(tree.Call, "name arguments definition instances"),
    reads(tree.Definition, "name parameters body is_sentence is_temporal"),
)
AUTOMATA = (
    reads(tree.Component, "name ports")
    | reads(tree.PortDeclaration, "name transitions")
    | reads(tree.Transition, "source target")
)
WITH_STATES = Fragment(FORMULAS, AUTOMATA, STATE_TESTS)
"""The paper's logic with states, broadcasts and temporal operators."""

EXPRESSIONS = INSTANCES.union(
    reads(ex.Variable, "domain"),
    reads(ex.Indexed, "type index"),
    reads(ex.Literal, "value text"),
    reads(ex.ConstantUse, "name declaration"),
    reads(ex.ConstantDeclaration, "name value sort"),
    reads(ex.Size, "type"),
    reads(ex.Read, "type name owner is_state"),
    reads(ex.Table, "rows"),
    reads(ex.Lookup, "table index"),
    reads(ex.Operation, "operands", operator=("+", "neg", "*", "/", "%", "div", *ex.RELATIONS)),
    reads(ex.Operation, "", operator=("&", "|", "->", "!", "if", "min", "max", "abs")),
    reads(ex.Operation, "", operator=("index", "next", "prev")),
    reads(ex.Aggregate, "variables guard body", kind=("exists", "forall", "count", "sum")),
    reads(ex.Application, "name arguments function"),
    reads(ex.Function, "parameters body sort reads_state"),
    reads(ex.Range, "low high"),
    reads(ex.Enumeration, "names"),
    {(ex.Booleans, "", None)},
    reads(ex.Instances, "type optional"),
    reads(ex.NamedDomain, "name meaning"),
)
WITH_DATA = Fragment(
    FORMULAS.union(
        EXPRESSIONS,
        reads(tree.Port, "values family"),
        reads(tree.Exact, "when"),
        reads(tree.Condition, "expression reads_state spelling"),
        reads(tree.Acts, "type owner"),
    ),
    AUTOMATA.union(
        EXPRESSIONS,
        reads(tree.Component, "variables"),
        reads(tree.VariableDeclaration, "name domain initial"),
        reads(tree.PortDeclaration, "parameters when assignments"),
        reads(tree.Assignment, "variable value"),
    ),
    STATE_TESTS,
)
"""That, with variables, guards and families of ports."""

_DECLARATIONS = reads(
    Specification, "components initially instances ties count_expressions"
) | reads(
    # These bear on no word, or reach the arguments as parts of the formulas and components.
    Specification,
    "source imports semiring checks warnings_by_statement order definitions constants types "
    "levels written port_owners state_owners variable_owners enumerations",
)
_WITHOUT_BEARING = ("span", "weight", "weight_expression", "_by_name")
"""The fields of nodes that do not decide which words there are."""


class Inventory:
    """Each construct that a question and its model use, with the first node that has it."""

    def __init__(
        self, specification: Specification, formulas: Sequence[Formula], budget: Budget
    ) -> None:
        self._specification, self._budget = specification, budget
        self._declarations = [field.name for field, _ in _given(specification)]
        self._parts = [
            _constructs(roots, budget)
            for roots in (formulas, [*specification.components.values()], specification.initially)
        ]

    def require_within(self, fragment: Fragment) -> None:
        for name in self._declarations:
            if (Specification, name, None) not in _DECLARATIONS:
                raise Unproved(f"the model declares {name.replace('_', ' ')}, which it cannot read")
        for used, understood in zip(self._parts, fragment, strict=True):
            for (kind, name, value), node in used.items():
                if not {(kind, name, None), (kind, name, value)} & understood:
                    raise Unproved.by(node, "is beyond what this argument understands")

    def require_uniform_declarations(self, family: Family) -> None:
        """No declaration may depend on an open count, or tell such instances apart."""
        specification = self._specification
        counts = specification.count_expressions
        closed = [count for name, count in counts.items() if name not in family.groups]
        for root in [*specification.components.values(), *closed]:
            owners: set[int] = set()
            for node, _ in _walk([root], self._budget):
                if isinstance(node, ex.Read):
                    owners.add(id(node.owner))
                elif id(node) not in owners and getattr(node, "type", None) in family.groups:
                    raise Unproved.by(node, "makes a declaration depend on an open count")


def _constructs(
    roots: Sequence[tree.Node], budget: Budget
) -> dict[tuple[type, str, str | None], tree.Node]:
    found: dict[tuple[type, str, str | None], tree.Node] = {}
    for node, given in _walk(roots, budget):
        place = node if isinstance(node, tree.Node) else roots[0]
        for name, value in given or [("", None)]:
            found.setdefault((type(node), name, value if type(value) is str else None), place)
    return found


def _walk(roots: Sequence[object], budget: Budget) -> Iterator[tuple[Any, list[tuple[str, Any]]]]:
    """Each record that can be reached, once and before its parts, with the fields that it uses."""
    seen: set[int] = set()
    stack = [*reversed(roots)]
    while stack:
        budget.tick()
        item = stack.pop()
        if is_dataclass(item) and id(item) not in seen:
            seen.add(id(item))
            given = [(f.name, value) for f, value in _given(item) if f.name not in _WITHOUT_BEARING]
            yield item, given
            stack += [value for _, value in reversed(given)]
        elif isinstance(item, tuple | list):
            stack += reversed(item)
        elif isinstance(item, dict):
            stack += item.values()


def _given(item: Any) -> Iterator[tuple[Field[Any], Any]]:
    """The fields of a dataclass that have no default, or differ from it."""
    for field in fields(item):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if (value := getattr(item, field.name)) is not default and value != default:
            yield field, value
