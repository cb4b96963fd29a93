"""A model with some counts open, and what formulas say of the instances of those types."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

from foeil_smt.logic.engine_interface import Tuning
from foeil_smt.logic.system import System
from foeil_smt.parametric.shapes import nodes, references
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import Interpreter, Value
from foeil_smt.syntax.tree import Expression, Formula, Reference
from foeil_smt.syntax.warnings import quoted


class Unproved(Exception):
    """Why an argument has no proof. It says nothing of whether the property holds."""

    @classmethod
    def by(cls, node: tree.Node, why: str) -> Unproved:
        text = " ".join(node.span.text.split())
        if not text:
            return cls(f"{quoted(node) if isinstance(node, Formula) else 'the model'} {why}")
        return cls(f"'{text[:57] + '...' * (len(text) > 57)}' ({node.span.place}) {why}")


class DependsOnACount(Exception):
    """A value is not the same at every count."""


class _FixedCounts(dict[str, int]):
    def __missing__(self, name: str) -> int:
        raise DependsOnACount


@dataclass
class Family:
    """A model with some counts open. A type that is tied to an open one is in its group."""

    components: Mapping[str, tree.Component]
    counts: Mapping[str, int]
    """Of an open type, the least."""
    groups: Mapping[str, str]
    """For each open type, the type that leads its group. Any other is a group of its own."""
    initially: Sequence[tree.State]
    constants: Mapping[str, Value]
    """Those that the query overrides."""
    instantiate: Callable[[Mapping[str, int]], System]
    """The real system, given a count for each open group."""
    budget: Budget
    tuning: Tuning
    free: tree.FreeVariables = field(default_factory=tree.FreeVariables)
    _numbers: Iterator[int] = field(default_factory=count)
    _about_all: dict[int, tuple[Expression, bool]] = field(default_factory=dict)

    def group(self, type_name: str) -> str:
        return self.groups.get(type_name, type_name)

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The types of each group."""
        found: dict[str, list[str]] = {}
        for name in self.components:
            found.setdefault(self.group(name), []).append(name)
        return found

    @property
    def open_groups(self) -> list[str]:
        return list(dict.fromkeys(self.groups.values()))

    def can_start(self, counts: Mapping[str, int]) -> bool:
        """Whether `initially` makes sense at these counts."""
        try:
            self.instantiate(counts)
        except ModelError:
            return False
        return True

    def fresh_name(self, name: str) -> str:
        return f"{name}_{next(self._numbers)}"

    @cached_property
    def fixed(self) -> Interpreter:
        """Works out what is the same at every count, and else raises DependsOnACount."""
        counts = {name: count for name, count in self.counts.items() if name not in self.groups}
        return Interpreter(_FixedCounts(counts), self.constants).on(self.budget)

    def is_of_an_open_type(self, node: Expression) -> bool:
        return isinstance(node, Reference) and node.type in self.groups

    def is_about_all(self, root: Expression) -> bool:
        """Whether an expanded expression counts or ranges over the instances of an open type."""
        if id(root) not in self._about_all:
            bound = root.variables if isinstance(root, ex.Aggregate) else ()
            types = [root.type] if isinstance(root, ex.Size) else [v.type for v in bound]
            found = any([name in self.groups for name in types])
            self._about_all[id(root)] = (
                root,
                found or any([*map(self.is_about_all, ex.parts(root))]),
            )
        return self._about_all[id(root)][1]

    def binds_an_open_type(self, node: Formula) -> bool:
        return isinstance(node, tree.Quantifier) and any(
            v.type in self.groups for v in node.variables
        )

    def chains(self, formulas: Sequence[Formula]) -> list[Reference]:
        """Every reference to an instance of an open type, and each that one is made from."""
        found = []
        for node in nodes(formulas):
            for reference in references(node):
                while True:
                    found += [reference] if reference.type in self.groups else []
                    if not isinstance(reference, tree.Next | tree.Counterpart):
                        break
                    ends = {self.groups.get(reference.type), self.groups.get(reference.of.type)}
                    if len(ends) > 1:
                        raise Unproved.by(node, "links two types whose counts are not tied")
                    reference = reference.of
        return found

    def numbered(self, formulas: Sequence[Formula]) -> dict[str, int]:
        """For each open group, the highest instance that is named by its number."""
        highest = dict.fromkeys(self.open_groups, 0)
        for reference in self.chains(formulas):
            if isinstance(reference, tree.Instance):
                group = self.groups[reference.type]
                highest[group] = max(highest[group], reference.index)
        return highest

    def settled_counts(self, formulas: Sequence[Formula]) -> dict[str, int]:
        """For each open group, a count from which the numbered instances and those that
        `initially` names stay apart, so that a further one only adds an ordinary instance.
        """
        front, back = self.numbered(formulas), dict.fromkeys(self.open_groups, 0)
        for reference in self.chains(self.initially):
            root, group = tree.innermost(reference), self.groups[reference.type]
            assert isinstance(root, tree.Instance)
            place = root.index + (offset(reference) or 0)
            front[group], back[group] = max(front[group], place), max(back[group], 1 - place)
        return {group: front[group] + back[group] for group in front}

    def ordered(self, formulas: Sequence[Formula]) -> dict[str, Formula]:
        """The open groups whose order matters, each with a node that shows it."""
        found: dict[str, Formula] = {}
        for node in nodes(formulas):
            types = [r.type for r in references(node) if offset(r) is not None]
            if isinstance(node, tree.Comparison) and node.operator not in ("=", "!="):
                types.append(node.left.type)
            for part in ex.walk(*tree.expressions(node), constants=False):
                if isinstance(part, ex.Operation) and part.operator in ("<", "<=", ">", ">="):
                    types += [own.type for own in part.operands if isinstance(own, Reference)]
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
