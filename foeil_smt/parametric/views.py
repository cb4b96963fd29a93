"""View abstraction (Abdulla, Haziza and Holík, 2013), for instances in a row or a ring.

A view is the pinned instances and up to k of the others, in their order.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, count
from typing import NamedTuple

from foeil_smt.automata.expressions import Expression
from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.faults import Fault, markings, most_pinned
from foeil_smt.parametric.reading import Claim, Family, Unproved, is_existential, nodes, offset
from foeil_smt.parametric.rules import Rule, Rules
from foeil_smt.parametric.scene import Agent, Local, Locals, Scene, of_a_step
from foeil_smt.parametric.stepping import require_single_broadcasts, steps
from foeil_smt.parametric.watcher import Watcher, fatal_step, unmarked
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_LARGEST_VIEW = 4
_SIZE_WORTH_PADDING_TO = 3

Member = tuple[Local, tuple[str, ...] | None]
"""An instance of the open group and, if it is pinned, its marks."""


class _Rest(NamedTuple):
    """The instances of the other groups, the marks among these, and how far the fault has come."""

    named: tuple[tuple[Local, ...], ...]
    marks: tuple[tuple[str, int], ...]
    watching: Expression


_View = tuple[_Rest, tuple[Member, ...]]


def by_views(family: Family, fault: Fault) -> Proof:
    search = _Views(family, fault)
    for size in range(1, _LARGEST_VIEW + 1):
        if search.is_safe(size):
            return Proof(f"views of {size} instance{'s' * (size > 1)} that no step adds to", None)
    default = Unproved(f"views of up to {_LARGEST_VIEW} instances allow a fault")
    raise (search.watcher.left_out or [default])[0]


class _Views:
    def __init__(self, family: Family, fault: Fault) -> None:
        if len(family.open_groups) > 1:
            raise Unproved("instances that are in order can be taken with one open type only")
        self._family, (self._group,) = family, family.open_groups
        rules = Rules(family, fault.system)
        self._rules, self._locals = rules.rules, Locals(family, rules.positions)
        self._broadcasts = any(map(family.binds_an_open_type, nodes([r.step for r in rules.rules])))
        self._fatal = fatal_step(fault)
        neighbourly = any(
            offset(r) is not None for r in family.chains(fault._replace(system=None).formulas)
        )
        if self._fatal and not neighbourly:
            self._fatal = unmarked(fault, self._fatal)
            fault = Fault(claims=(self._fatal,), system=fault.system)
        self._fault = fault
        self.watcher = Watcher(family, Fault() if self._fatal else fault, self._require_pinned)
        self._witnesses = max([self._needed_by(rule) for rule in rules.rules], default=0)
        self._culprits = 0
        if self._fatal:
            self._culprits = self._width(self._witnesses_of(self._fatal), [self._fatal.formula])
        constants = family.constants(fault.formulas)[self._group]
        self._least = max(1, constants, min(family.counts[self._group], _SIZE_WORTH_PADDING_TO))
        self._others = [group for group in self._locals.groups if group != self._group]

    def _require_pinned(self, test: Formula) -> None:
        """A test must come out the same among fewer instances."""
        for node in nodes([test]):
            if self._family.binds_an_open_type(node):
                raise Unproved.by(node, "is about all instances, in a property of several steps")
        self._witnesses_of(Claim(test))

    def _witnesses_of(self, claim: Claim, *, of_all: bool = False) -> list[tree.Variable]:
        """With these instances kept, a test that holds still holds among fewer."""
        node, groups = claim.formula, self._family.groups
        if isinstance(node, tree.Exact) and (
            self._broadcasts or any(map(self._family.binds_an_open_type, nodes([node])))
        ):
            raise Unproved.by(node, "is a test of a whole interaction, and there are broadcasts")
        if isinstance(node, tree.Quantifier):
            own = [variable for variable in node.variables if variable.type in groups]
            if own and of_all and is_existential(claim):
                raise Unproved.by(node, "asks for an instance for each of some others")
            if not is_existential(claim):
                self._require_no_neighbours(node, own)
                own, of_all = [], True
            return own + self._witnesses_of(Claim(node.body, claim.holds), of_all=of_all)
        parts = (
            of_a_step(claim)[1]
            if isinstance(node, tree.Chain | tree.Unary | tree.Implication)
            else []
        )
        return [variable for part in parts for variable in self._witnesses_of(part, of_all=of_all)]

    def _require_no_neighbours(self, node: Formula, variables: list[tree.Variable]) -> None:
        for reference in self._family.chains([node]):
            if offset(reference) is not None and tree.innermost(reference) in variables:
                raise Unproved.by(node, "speaks of the neighbours of all instances")

    def _width(self, variables: list[tree.Variable], formulas: list[Formula]) -> int:
        """How many instances they are, with the neighbours that the formulas name."""
        names = {variable.name for variable in variables if variable.type in self._family.groups}
        places = {(name, 0) for name in names}
        for reference in self._family.chains(formulas):
            if isinstance(root := tree.innermost(reference), tree.Variable) and root.name in names:
                places.add((root.name, offset(reference) or 0))
        return len(places)

    def _needed_by(self, rule: Rule) -> int:
        require_single_broadcasts(rule, self._family.groups)
        for node in nodes([rule.step]):
            if isinstance(node, tree.Quantifier):
                self._require_no_neighbours(
                    node, [v for v in node.variables if v.type in self._family.groups]
                )
        variables = [*rule.variables, *[v for c in rule.conditions for v in self._witnesses_of(c)]]
        # An interaction needs a party, and a broadcast may be its only source.
        lone = self._broadcasts and not any(isinstance(p, tree.Port) for p in rule.step.ports)
        return lone + self._width(variables, [rule.step, *[c.formula for c in rule.conditions]])

    def _scene(self, view: _View) -> tuple[Scene, dict[str, int]]:
        rest, members = view
        agents = {g: [*map(Agent, own)] for g, own in zip(self._others, rest.named, strict=True)}
        agents[self._group] = [Agent(local) for local, _ in members]
        marks = {name: i for i, (_, names) in enumerate(members, 1) for name in names or ()}
        return Scene(self._locals, agents), marks | dict(rest.marks)

    def _starts(self, k: int) -> Iterator[_View]:
        family, fault, group, initial = self._family, self._fault, self._group, self._locals.initial
        named = tuple(
            [tuple([initial(g, i + 1) for i in range(family.counts[g])]) for g in self._others]
        )
        ours = [mark.name for mark in fault.marks if mark.type in family.groups]
        for size in range(self._least, max(self._least, most_pinned(family, fault)[group] + k) + 1):
            for marking, pinned in markings(family, fault, {**family.counts, group: size}):
                members = [
                    (
                        initial(group, i),
                        tuple([n for n in ours if marking[n] == i]) if i in pinned[group] else None,
                    )
                    for i in range(1, size + 1)
                ]
                elsewhere = tuple([pair for pair in marking.items() if pair[0] not in ours])
                view = _Rest(named, elsewhere, self.watcher.start), tuple(members)
                if all(self._scene(view)[0].holds(Claim(guard), marking) for guard in fault.guards):
                    yield view

    def is_safe(self, k: int) -> bool:
        views = {part for start in self._starts(k) for part in _parts(start, range(k + 1))}
        tried: set[_View] = set()
        while fresh := [whole for whole in self._wholes(views, k) if whole not in tried]:
            tried.update(fresh)
            for whole in fresh:
                scene, marks = self._scene(whole)
                for step in [step for rule in self._rules for step in steps(rule, scene)]:
                    if self._fatal and step.scene.holds(self._fatal, marks):
                        return False
                    *others, own = [
                        tuple([a.local for a in agents]) for agents in step.scene.agents.values()
                    ]
                    members = tuple(
                        [(local, pin) for local, (_, pin) in zip(own, whole[1], strict=True)]
                    )
                    for watching, _ in self.watcher.after(whole[0].watching, step.scene, marks):
                        if watching.nullable and not self._fatal:
                            return False
                        views.update(
                            _parts(
                                (_Rest(tuple(others), whole[0].marks, watching), members),
                                range(k + 1),
                            )
                        )
        return True

    def _wholes(self, views: set[_View], k: int) -> Iterator[_View]:
        """Those with room for a view or a fault and for a step, all of whose views are known."""
        locals_ = {local for _, members in views for local, pin in members if pin is None}
        yield from [view for view in views if len(view[1]) >= self._least]
        layer = {view for view in views if sum(pin is None for _, pin in view[1]) == k}
        for size in count(k + 1):
            wider = {
                (rest, (*members[:at], (local, None), *members[at:]))
                for rest, members in self._family.budget.each(layer)
                if size <= max(k, self._culprits) + self._witnesses or len(members) < self._least
                for at in range(len(members) + 1)
                for local in locals_
            }
            layer = {
                w
                for w in self._family.budget.each(wider)
                if layer.issuperset(_parts(w, [size - 1]))
            }
            if not layer:
                return
            yield from [whole for whole in layer if len(whole[1]) >= self._least]


def _parts(whole: _View, sizes: range | list[int]) -> Iterator[_View]:
    rest, members = whole
    others = [index for index, (_, pin) in enumerate(members) if pin is None]
    for size in sizes:
        for kept in combinations(others, size):
            yield rest, tuple([m for i, m in enumerate(members) if m[1] is not None or i in kept])
