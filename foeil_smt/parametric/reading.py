"""Formulas without definitions, and what they say of the types whose counts are open."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Tuning
from foeil_smt.support.budget import Budget
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula, Reference
from foeil_smt.syntax.warnings import quoted

_MOST_NODES = 200_000
_MOST_NESTING = 200


class Unproved(Exception):
    """Why a method has no proof. It says nothing of whether the property holds."""

    @classmethod
    def by(cls, node: Formula, why: str) -> Unproved:
        text = " ".join(node.span.text.split())
        shown = (
            f"'{text[:57] + '...' * (len(text) > 57)}' ({node.span.place})"
            if text
            else quoted(node)
        )
        return cls(f"{shown} {why}")


class Claim(NamedTuple):
    formula: Formula
    holds: bool = True


@dataclass
class Family:
    """A model with some counts open. A type that is tied to an open one is in its group."""

    components: Mapping[str, tree.Component]
    counts: Mapping[str, int]
    """Of an open type, the least."""
    groups: Mapping[str, str]
    """For each open type, the type that leads its group. Any other is a group of its own."""
    initially: Sequence[tree.State]
    budget: Budget
    tuning: Tuning
    _numbers: Iterator[int] = field(default_factory=count)

    def group(self, type_name: str) -> str:
        return self.groups.get(type_name, type_name)

    def members(self, group: str) -> list[str]:
        return [name for name in self.components if self.group(name) == group]

    @property
    def open_groups(self) -> list[str]:
        return list(dict.fromkeys(self.groups.values()))

    def expanded(self, root: Formula, values: Mapping[str, Reference] | None = None) -> Formula:
        """Without definitions, with an owner for each port, and with each variable bound once."""
        size = 0

        def put(reference: Reference, values: Mapping[str, Reference]) -> Reference:
            if isinstance(reference, tree.Next | tree.Counterpart):
                return replace(reference, of=put(reference.of, values))
            if isinstance(reference, tree.Variable):
                return values.get(reference.name, reference)
            return reference

        def walk(node: Formula, values: Mapping[str, Reference], depth: int) -> Formula:
            nonlocal size
            self.budget.tick()
            if (size := size + 1) > _MOST_NODES or depth > _MOST_NESTING:
                limits = f"{_MOST_NODES:,} nodes or {_MOST_NESTING} levels"
                raise Unproved(f"with its definitions opened, it has over {limits}")
            match node:
                case tree.Call():
                    pairs = zip(node.definition.parameters, node.instances, strict=True)
                    return walk(
                        node.definition.body, {p.name: put(a, values) for p, a in pairs}, depth
                    )
                case tree.Port() | tree.State():
                    return replace(
                        node, owner=put(node.owner or tree.Instance(node.type, 1), values)
                    )
                case tree.Comparison():
                    return replace(node, left=put(node.left, values), right=put(node.right, values))
                case tree.Quantifier():
                    fresh = {
                        v.name: replace(v, name=f"{v.name}_{next(self._numbers)}")
                        for v in node.variables
                    }
                    node, values = (
                        replace(node, variables=tuple(fresh.values())),
                        {**values, **fresh},
                    )
            return tree.with_children(
                node, tuple([walk(c, values, depth + 1) for c in tree.children(node)])
            )

        return walk(root, values or {}, 0)

    def binds_an_open_type(self, node: Formula) -> bool:
        return isinstance(node, tree.Quantifier) and any(
            v.type in self.groups for v in node.variables
        )

    def chains(self, formulas: Sequence[Formula]) -> list[Reference]:
        """Every reference to an instance of an open type, and each that one is made from."""
        found = []
        for node in nodes([*formulas, *self.initially]):
            for reference in tree.references(node):
                while True:
                    found += [reference] if reference.type in self.groups else []
                    if not isinstance(reference, tree.Next | tree.Counterpart):
                        break
                    ends = {self.groups.get(reference.type), self.groups.get(reference.of.type)}
                    if len(ends) > 1:
                        raise Unproved.by(node, "links two types whose counts are not tied")
                    reference = reference.of
        return found

    def constants(self, formulas: Sequence[Formula]) -> dict[str, int]:
        """For each open group, the highest instance that is named by its number."""
        highest = dict.fromkeys(self.open_groups, 0)
        for reference in self.chains(formulas):
            if isinstance(reference, tree.Instance):
                group = self.groups[reference.type]
                highest[group] = max(highest[group], reference.index)
        return highest

    def ordered(self, formulas: Sequence[Formula]) -> dict[str, Formula]:
        """The open groups whose order matters, each with a node that shows it."""
        found: dict[str, Formula] = {}
        for node in nodes(formulas):
            types = [r.type for r in tree.references(node) if offset(r) is not None]
            if isinstance(node, tree.Comparison) and node.operator not in ("=", "!="):
                types.append(node.left.type)
            if isinstance(node, tree.Quantifier) and node.kind.endswith("*"):
                types += [variable.type for variable in node.variables]
            found = {self.groups[name]: node for name in types if name in self.groups} | found
        return found


def offset(reference: Reference) -> int | None:
    """How far round the ring it is from its innermost instance. None without `next` or `prev`."""
    if not isinstance(reference, tree.Next | tree.Counterpart):
        return None
    inner = offset(reference.of)
    return (inner or 0) + reference.step if isinstance(reference, tree.Next) else inner


def nodes(roots: Sequence[Formula]) -> Iterator[Formula]:
    stack = list(roots)[::-1]
    while stack:
        yield (node := stack.pop())
        stack += tree.children(node)[::-1]


def is_plain_logic(node: Formula) -> bool:
    """Whether a temporal operator reads it part by part."""
    match node:
        case tree.Chain(operator=name) | tree.Unary(operator=name) | tree.Quantifier(kind=name):
            return name in ("&", "|", "not", "[]", "!", "exists", "forall")
    return isinstance(node, tree.Implication)


def is_a_test(node: Formula) -> bool:
    """Whether, at a position or beside a single step, that step alone decides it."""
    if isinstance(node, tree.Exact) or not tree.children(node):
        return True
    return is_plain_logic(node) and all([is_a_test(child) for child in tree.children(node)])


def is_one_step(node: Formula) -> bool:
    """Whether it is a test whose words have one step at every count."""
    parts = [] if isinstance(node, tree.Exact) else [is_one_step(c) for c in tree.children(node)]
    match node:
        case tree.Port() | tree.State() | tree.Exact():
            return True
        case tree.Keyword():
            return node.word != "true"
        case tree.Unary(operator="!") | tree.Implication(of_interactions=True):
            return is_a_test(node)
        case tree.Chain(operator="&"):
            return any(parts) and is_a_test(node)
        case tree.Chain(operator="|") | tree.Unary(operator="[]"):
            return all(parts)
        case tree.Quantifier(kind="exists"):
            return parts[-1]
    return False


def names_its_steps(node: Formula) -> bool:
    """Whether each step of each of its words is one of its `#(...)`."""
    parts = (
        [] if isinstance(node, tree.Exact) else [names_its_steps(c) for c in tree.children(node)]
    )
    match node:
        case tree.Chain():
            return any(parts) if node.operator == "&" else all(parts)
        case tree.Quantifier():
            return node.kind != "forall" and parts[-1]
        case tree.Unary(operator="+" | "?" | "[]") | tree.Power() | tree.Operator(name="prefix"):
            return parts[0]
    return isinstance(node, tree.Exact) or node == tree.Keyword("false")


def connective(claim: Claim) -> tuple[bool, list[Claim]] | None:
    """Whether all of its parts are needed or any, if it is `&`, `|`, `not` or `->` of words."""
    node, holds = claim
    match node:
        case tree.Unary(operator="not" | "[]"):
            return True, [Claim(node.body, holds == (node.operator == "[]"))]
        case tree.Chain(operator="&" | "|"):
            return holds == (node.operator == "&"), [Claim(part, holds) for part in node.operands]
        case tree.Implication(of_interactions=False):
            return not holds, [Claim(node.premise, not holds), Claim(node.conclusion, holds)]
    return None


def is_existential(claim: Claim) -> bool:
    node = claim.formula
    return isinstance(node, tree.Quantifier) and node.kind == (
        "exists" if claim.holds else "forall"
    )
