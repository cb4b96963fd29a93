"""Conjuncts that differ only in interchangeable instances, of which one need be checked.

A type is a scalarset (Ip and Dill, 1996) if its instances are only told apart by equality. Then any
permutation of those that are not named maps fair runs to fair runs.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree

_TAKING_INSTANCES = (
    tree.Call, tree.Port, tree.State, tree.Acts, tree.Quantifier, tree.Definition, tree.Assignment,
    tree.PortDeclaration, tree.VariableDeclaration, ex.Read, ex.Aggregate, ex.Application,
    ex.Function,
)  # fmt: skip
"""These bind an instance, pass it on or use what it owns, and do nothing else with it."""
_OTHERS = (
    tree.Exact, tree.Condition, tree.Fairness, tree.Keyword, tree.Constant, tree.Comparison,
    tree.Unary, tree.Power, tree.Chain, tree.Operator, tree.Implication, tree.Component,
    tree.Transition, ex.Variable, ex.Instance, ex.Next, ex.Counterpart, ex.Indexed, ex.Literal,
    ex.ConstantUse, ex.Size, ex.Table, ex.Lookup, ex.Operation, ex.Range, ex.Enumeration,
    ex.Booleans, ex.Instances, ex.NamedDomain,
)  # fmt: skip
_BLIND = ("=", "!=", "if")
_UNREAD = ("span", "symbols", "declaration", "weight_expression")


def representatives(question: Question, conjuncts: Iterable[Part]) -> list[Part]:
    model, found = question.specification, dict[tuple[object, ...], Part]()
    system = [question.formulas[0], *question.formulas[2:], *model.initially]
    whole = _Scalarsets(question, [*system, *model.components.values()])
    own: dict[int, _Scalarsets] = {}
    for conjunct in conjuncts:
        if (key := id(conjunct.formula)) not in own:
            own[key] = _Scalarsets(question, [conjunct.formula])
        ordered, named = whole.ordered | own[key].ordered, whole.named | own[key].named
        renamed: dict[tuple[str, object], int] = {}
        pattern: list[object] = [key]
        for name, variable in conjunct.free.variables(conjunct.formula).items():
            type_name, value = whole.type_of(variable), conjunct.environment[name]
            is_free = type_name and value and type_name not in ordered
            if is_free and (instance := (type_name, value)) not in named:
                pattern.append(("any", renamed.setdefault(instance, len(renamed))))
            else:
                pattern.append(value)
        if found.setdefault(tuple(pattern), conjunct) is not conjunct:
            question.budget.took_effect("representatives")
    return list(found.values())


class _Scalarsets:
    """Reads the tree by reflection, so that a construct which is not listed spoils every type."""

    def __init__(self, question: Question, roots: Iterable[Any]) -> None:
        self._components = question.specification.components
        self.ordered: set[str] = set()
        """The types that are no scalarsets."""
        self.named: set[tuple[str, object]] = set()
        for node in question.budget.each(_nodes(roots)):
            self._read(node)

    def _read(self, node: Any) -> None:
        if type(node) not in (*_TAKING_INSTANCES, *_OTHERS):
            self.ordered.update(self._components)
        elif isinstance(node, ex.Instance):
            self.named.add((node.type, node.index))
        elif isinstance(node, ex.Next | ex.Counterpart | ex.Indexed):
            self.ordered.add(node.type)
        elif isinstance(node, tree.VariableDeclaration) and node.initial is None:
            if not _allows_none(node.domain):
                self.named.add((_type_in(node.domain), 1))
        elif isinstance(node, tree.Quantifier | ex.Aggregate) and _goes_in_order(node):
            self.ordered.update([self.type_of(variable) for variable in node.variables])
        is_blind = isinstance(node, tree.Comparison | ex.Operation) and node.operator in _BLIND
        if not (is_blind or isinstance(node, _TAKING_INSTANCES)):
            self.ordered.update([self.type_of(part) for part in _parts(node)])

    def type_of(self, node: Any) -> str:
        """The component type of which the node is an instance, if it is one."""
        match node:
            case ex.Variable():
                return _type_in(ex.domain_of(node)) if node.type or node.domain else ""
            case ex.Instance() | ex.Next() | ex.Counterpart() | ex.Indexed():
                return node.type
            case ex.Read(is_state=False):
                declared = self._components[node.type].variables
                return next(_type_in(each.domain) for each in declared if each.name == node.name)
            case ex.Application():
                return self.type_of(node.function.body)
            case ex.Operation(operator="if"):
                return max([self.type_of(operand) for operand in node.operands])
        return ""


def _goes_in_order(node: tree.Quantifier | ex.Aggregate) -> bool:
    """An aggregate stops at the operand that decides, which matters if a later one is undefined."""
    if isinstance(node, tree.Quantifier):
        return node.kind.endswith("*")
    inner = [part for part in _nodes([node]) if isinstance(part, ex.Expression)]
    return any([ex.may_be_undefined(part) for part in inner])


def _type_in(domain: ex.Domain) -> str:
    sort = ex.sort_of(domain)
    return sort.name if sort.kind == "instance" else ""


def _allows_none(domain: ex.Domain) -> bool:
    while isinstance(domain, ex.NamedDomain):
        domain = domain.meaning
    return isinstance(domain, ex.Instances) and domain.optional


def _parts(node: Any) -> list[Any]:
    """A call's arguments as written are left out: its definition and instances have them."""
    unread = (*_UNREAD, "arguments") if isinstance(node, tree.Call) else _UNREAD
    values = [getattr(node, each.name) for each in fields(node) if each.name not in unread]
    flat = [part for own in values for part in (own if isinstance(own, tuple) else [own])]
    return [part for part in flat if is_dataclass(part)]


def _nodes(roots: Iterable[Any]) -> Iterator[Any]:
    stack, seen = list(roots), set()
    while stack:
        if id(node := stack.pop()) not in seen:
            seen.add(id(node))
            yield node
            stack += _parts(node)
