"""The ways for a word to be a counterexample, each about a few marked instances."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from foeil_smt.parametric.expansion import expanded
from foeil_smt.parametric.family import Family, Unproved, offset
from foeil_smt.parametric.shapes import (
    Claim,
    connective,
    is_a_test,
    is_existential,
    is_one_step,
    names_its_steps,
)
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_MOST_VIOLATIONS = 64

Marking = dict[str, int]
"""The index of the instance that bears each mark."""
Pinned = dict[str, set[int]]


class Violation(NamedTuple):
    """That for some `marks` which pass the `guards`, a word of `system` meets all the `claims`.

    With `stuck`, the word is instead a stuck run of `system`, which need meet nothing if empty.
    """

    marks: tuple[tree.Variable, ...] = ()
    guards: tuple[Formula, ...] = ()
    claims: tuple[Claim, ...] = ()
    system: Formula | None = None
    stuck: bool = False

    @property
    def formulas(self) -> list[Formula]:
        return [*self.guards, *[c.formula for c in self.claims], *filter(None, [self.system])]

    @property
    def bad_step(self) -> Claim | None:
        """If all that the violation takes is one step that passes some test."""
        if self.stuck or len(self.claims) != 1:
            return None
        node, holds = self.claims[0]
        if isinstance(node, tree.Operator) and is_a_test(node.operands[0]):
            asks_for_one = {"never": not holds, "always": not holds, "eventually": holds}
            if asks_for_one.get(node.name):
                return Claim(node.operands[0], node.name != "always")
        return None

    def without_marks(self) -> Violation:
        """The same, with the marks chosen at the bad step, where nothing else needs them."""
        step = self.bad_step
        if not (step and self.marks) or (self.system and tree.FreeVariables().of(self.system)):
            return self
        body = tree.Chain("&", (*self.guards, step.as_formula()))
        some = tree.Quantifier("exists", self.marks, None, body)
        return Violation(claims=(Claim(tree.Operator("eventually", (some,))),), system=self.system)

    def instantiated(self, family: Family) -> Violation:
        """A weaker one, in which a claim about all instances is made of the marks alone.

        The new claims may name the marks' neighbours, so this must come before any are pinned.
        """
        claims: list[Claim] = []
        for claim in self.claims:
            node, instances = claim.formula, []
            if isinstance(node, tree.Quantifier) and claim.holds and node.kind == "forall":
                bound, *others = node.variables
                instances = [
                    Claim(expanded(family, node.body, {bound.name: mark}))
                    for mark in self.marks
                    if mark.type == bound.type and not (others or node.guard)
                ]
            claims += instances or [claim]
        return self._replace(claims=tuple(claims))


def violations(claims: Sequence[Claim]) -> list[Violation]:
    """A word that meets all the claims has one of these."""
    return _all_of([_violations(claim) for claim in claims])


def deadlocks(system: Formula, unintended: Sequence[Claim]) -> list[Violation]:
    """A stuck run that meets all the claims, or is empty, has one of these."""
    if not names_its_steps(system):
        raise Unproved.by(system, "does not list its steps with #(...)")
    found = violations(unintended)
    if all(violation.marks for violation in found):
        # At some counts no marks may pass the guards, and the empty run still counts.
        found.append(Violation(claims=(Claim(tree.Keyword("false")),)))
    return [violation._replace(system=system, stuck=True) for violation in found]


def _violations(claim: Claim) -> list[Violation]:
    node, holds = claim
    joined = None if is_one_step(node) else connective(claim)
    is_system = holds and names_its_steps(node)
    if joined and (joined[0] or not is_system):
        parts = [_violations(part) for part in joined[1]]
        return _all_of(parts) if joined[0] else [each for part in parts for each in part]
    if is_system:
        return [Violation(system=node)]
    if isinstance(node, tree.Quantifier) and is_existential(claim):
        marked = Violation(node.variables, (node.guard,) if node.guard else ())
        return _all_of([[marked], _violations(Claim(node.body, holds))])
    return [Violation(claims=(claim,))]


def _all_of(parts: list[list[Violation]]) -> list[Violation]:
    found = [Violation()]
    for part in parts:
        if len(found) * len(part) > _MOST_VIOLATIONS:
            raise Unproved(f"the property can fail in more than {_MOST_VIOLATIONS} ways")
        found = [_both(first, second) for first, second in product(found, part)]
    return found


def _both(a: Violation, b: Violation) -> Violation:
    second = (Claim(b.system),) if a.system and b.system else ()
    claims = a.claims + b.claims + second
    return Violation(a.marks + b.marks, a.guards + b.guards, claims, a.system or b.system)


class Pinning:
    """The instances of each open group that a violation pins down.

    Those are the marks, the first few if any is named by number, and the neighbours of either that
    the formulas or `initially` name. Among any fewer instances that include them, these references
    mean what they meant.
    """

    def __init__(self, family: Family, violation: Violation) -> None:
        self._family, self._marks = family, violation.marks
        formulas = [*violation.formulas, *family.initially]
        self.numbered = family.numbered(formulas)
        self._places: dict[str, set[tuple[int | str, int]]] = {
            group: {(index, 0) for index in range(1, highest + 1)}
            for group, highest in self.numbered.items()
        }
        for reference in [*family.chains(formulas), *violation.marks]:
            root = tree.innermost(reference)
            assert not isinstance(root, tree.Indexed)
            start = root.index if isinstance(root, tree.Instance) else root.name
            if reference.type in family.groups and (isinstance(start, int) or root in self._marks):
                self._places[family.groups[reference.type]].add((start, offset(reference) or 0))
        self.most = {group: len(places) for group, places in self._places.items()}

    def markings(self, sizes: Mapping[str, int]) -> Iterator[Marking]:
        ranges = [range(1, sizes[self._family.group(mark.type)] + 1) for mark in self._marks]
        for indices in self._family.budget.each(product(*ranges)):
            yield {mark.name: index for mark, index in zip(self._marks, indices, strict=True)}

    def pinned(self, marking: Marking, sizes: Mapping[str, int]) -> Pinned:
        return {
            group: {
                ((start if isinstance(start, int) else marking[start]) - 1 + step) % sizes[group]
                + 1
                for start, step in places
            }
            for group, places in self._places.items()
        }
