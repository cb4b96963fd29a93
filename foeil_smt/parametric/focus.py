"""Focus, a spotlight abstraction (Wachter and Westphal, 2007).

It keeps the instances that a violation pins down, and sums up each stretch of the others as a gap.
An engine then shows that no layout of kept instances and gaps has an abstract counterexample.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product
from typing import ClassVar, NamedTuple

from foeil_smt.automata.engine import AutomataEngine
from foeil_smt.logic.engine_interface import Engine, Lengths, Proof, Workspace
from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.terms import Term, Terms
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.fragments import WITH_STATES, Fragment
from foeil_smt.parametric.may_must import MayMust, Places, Slots
from foeil_smt.parametric.runs import RealRun, prefixes_accepted
from foeil_smt.parametric.shapes import Claim, is_plain_logic, nodes
from foeil_smt.parametric.violations import Marking, Pinning, Violation
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE
from foeil_smt.syntax import tree

_MOST_PINNED = 5


class _Layout(NamedTuple):
    slots: dict[str, Slots]
    marks: Marking


class Focus:
    understands: ClassVar[Fragment] = WITH_STATES

    def __init__(self, family: Family, violation: Violation) -> None:
        if violation.stuck:
            raise Unproved("it does not take deadlock")
        for node in nodes(violation.formulas):
            if isinstance(node, tree.Operator) and node.name in tree.TEMPORAL:
                _require_plain_reading(node)
        self._family, self.violation = family, violation
        self._pinning = Pinning(family, violation)
        self.kept = self._pinning.most
        if sum(self.kept.values()) > _MOST_PINNED:
            raise Unproved(f"the property and the system name more than {_MOST_PINNED} instances")
        self._ordered = family.ordered([*violation.formulas, *family.initially])
        system = Claim(violation.system or tree.Keyword("true"))
        self._claims = [*map(Claim, violation.guards), *violation.claims, system]

    def prove(self) -> Proof:
        for layout in self._layouts:
            workspace, parts = self._abstracted(layout)
            if self._engine(workspace).shortest(workspace.terms.both(*parts), Lengths()):
                raise Unproved("it depends on what the instances do that it does not name")
        method = "keeping the instances that the property names, and letting the others do anything"
        return Proof(method, None)

    def _engine(self, workspace: Workspace) -> Engine:
        return AutomataEngine(workspace)

    def _abstracted(self, layout: _Layout) -> tuple[Workspace, list[Term]]:
        """A term for each claim, which has the abstraction of each word that meets the claim."""
        family, abstraction = self._family, MayMust(self._family, layout.slots)
        system, terms = abstraction.system(), Terms(family.budget, DEFAULT_GROUND_SIZE)
        parts = [
            Claim(abstraction.of(formula, layout.marks, holds), holds).as_formula()
            for formula, holds in self._claims
        ]
        grounder = Grounder(system, terms, BOOLEAN)
        workspace = Workspace(system, terms, family.budget, replace(family.tuning, alone=None))
        return workspace, [grounder.ground(part, {}) for part in parts]

    @cached_property
    def _layouts(self) -> list[_Layout]:
        """Every count and marking has one of these. Where order is nothing, the gap comes last."""
        return list(self._each_layout())

    def _each_layout(self) -> Iterator[_Layout]:
        family, pinning = self._family, self._pinning
        ranges = [
            range(max(1, pinning.numbered[group]), most * (1 + (group in self._ordered)) + 2)
            for group, most in self.kept.items()
        ]
        for chosen in product(*ranges):
            sizes = dict(family.counts) | dict(zip(self.kept, chosen, strict=True))
            for marking in pinning.markings(sizes):
                slots = {
                    group: tuple([index + 1 in pinned for index in range(sizes[group])])
                    for group, pinned in pinning.pinned(marking, sizes).items()
                }
                if all(self._is_needed(group, own) for group, own in slots.items()):
                    yield _Layout(slots, marking)

    def _is_needed(self, group: str, slots: Slots) -> bool:
        if all(slots):
            return len(slots) >= self._family.counts[group]
        doubled = any(not (a or b) for a, b in pairwise(slots))
        return not doubled and (group in self._ordered or all(slots[:-1]))

    def replay(self, run: RealRun) -> None:
        """The run has one of the layouts, and its abstraction meets each claim that it meets."""
        real = run.among.system
        layout, places = self._layout_of(run)
        if layout not in self._layouts:
            raise run.missing_from("focus", "a layout of the instances", 0)
        workspace, parts = self._abstracted(layout)
        abstraction, engine = MayMust(self._family, layout.slots), AutomataEngine(workspace)
        word = tuple(
            [abstraction.letter(map(real.name, own), places, workspace.system) for own in run.word]
        )
        if not workspace.system.runs(word):
            raise run.missing_from("focus", "a step", len(word))
        for claim, term in zip(self._claims, parts, strict=True):
            meets = [holds == claim.holds for holds in run.prefixes_that_satisfy(claim.formula)]
            for length, kept in enumerate(prefixes_accepted(engine, term, word), 1):
                if meets[length - 1] and not kept:
                    raise run.missing_from("focus", "a word", length)

    def _layout_of(self, run: RealRun) -> tuple[_Layout, Places]:
        counts, family = run.among.system.counts, self._family
        slots: dict[str, Slots] = {}
        places: dict[str, dict[int, int]] = {}
        for group, pinned in self._pinning.pinned(run.marking, counts).items():
            indices = list(range(1, counts[group] + 1))
            if group not in self._ordered:
                indices = sorted(pinned) + [index for index in indices if index not in pinned]
            own: list[bool] = []
            places[group] = {}
            for index in indices:
                if index in pinned or not own or own[-1]:
                    own.append(index in pinned)
                places[group][index] = len(own)
            slots[group] = tuple(own)
        marks = {
            mark.name: places.get(family.group(mark.type), {}).get(index, index)
            for mark in self.violation.marks
            for index in [run.marking[mark.name]]
        }
        return _Layout(slots, marks), places


class FocusBySmt(Focus):
    """The same abstraction, put to the SMT engine."""

    def _engine(self, workspace: Workspace) -> Engine:
        from foeil_smt.smt.engine import SmtEngine

        return SmtEngine(workspace)


def _require_plain_reading(operator: tree.Operator) -> None:
    """Abstraction may drop an inner operator, and a part without one is read differently."""
    for node in nodes(operator.operands):
        is_temporal = isinstance(node, tree.Operator) and node.name in tree.TEMPORAL
        if not (is_temporal or is_plain_logic(node)) and tree.has_temporal_operator(node):
            raise Unproved.by(node, "has a temporal operator inside a pattern")
