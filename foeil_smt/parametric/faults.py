"""The ways for a word to be a counterexample, each about a few marked instances."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from foeil_smt.parametric.reading import (
    Claim,
    Family,
    Unproved,
    connective,
    is_existential,
    is_one_step,
    names_its_steps,
    offset,
)
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_MOST_FAULTS = 64

Marking = dict[str, int]
Pinned = dict[str, set[int]]


class Fault(NamedTuple):
    """That for some `marks` which pass the `guards`, a word of `system` meets all the `claims`."""

    marks: tuple[tree.Variable, ...] = ()
    guards: tuple[Formula, ...] = ()
    claims: tuple[Claim, ...] = ()
    system: Formula | None = None

    @property
    def formulas(self) -> list[Formula]:
        return [*self.guards, *[c.formula for c in self.claims], *filter(None, [self.system])]


def faults(claims: Sequence[Claim]) -> list[Fault]:
    """A word that meets all the claims has one of these."""
    return _all_of([_faults(claim) for claim in claims])


def _faults(claim: Claim) -> list[Fault]:
    node, holds = claim
    joined = None if is_one_step(node) else connective(claim)
    is_system = holds and names_its_steps(node)
    if joined and (joined[0] or not is_system):
        parts = [_faults(part) for part in joined[1]]
        return _all_of(parts) if joined[0] else [fault for part in parts for fault in part]
    if is_system:
        return [Fault(system=node)]
    if isinstance(node, tree.Quantifier) and is_existential(claim):
        marked = Fault(node.variables, (node.guard,) if node.guard else ())
        return _all_of([[marked], _faults(Claim(node.body, holds))])
    return [Fault(claims=(claim,))]


def _all_of(parts: list[list[Fault]]) -> list[Fault]:
    found = [Fault()]
    for part in parts:
        if len(found) * len(part) > _MOST_FAULTS:
            raise Unproved(f"the property can fail in more than {_MOST_FAULTS} ways")
        found = [_both(first, second) for first, second in product(found, part)]
    return found


def _both(a: Fault, b: Fault) -> Fault:
    second = (Claim(b.system),) if a.system and b.system else ()
    claims = a.claims + b.claims + second
    return Fault(a.marks + b.marks, a.guards + b.guards, claims, a.system or b.system)


def markings(
    family: Family, fault: Fault, sizes: dict[str, int]
) -> Iterator[tuple[Marking, Pinned]]:
    """Each choice of the marks, with the instances of each open group that it pins down.

    Those are the marks, the first few if any is named by number, and the neighbours of either that
    the formulas name. Any fewer instances that include them keep what these references mean.
    """
    chains, constants = family.chains(fault.formulas), family.constants(fault.formulas)
    ranges = [range(1, sizes[family.group(mark.type)] + 1) for mark in fault.marks]
    for indices in family.budget.each(product(*ranges)):
        marking = {mark.name: index for mark, index in zip(fault.marks, indices, strict=True)}
        pinned = {group: set(range(1, highest + 1)) for group, highest in constants.items()}
        for reference in [*chains, *[mark for mark in fault.marks if mark.type in family.groups]]:
            root, group = tree.innermost(reference), family.groups[reference.type]
            start = root.index if isinstance(root, tree.Instance) else marking.get(root.name)
            if start is not None:
                pinned[group].add((start - 1 + (offset(reference) or 0)) % sizes[group] + 1)
        yield marking, pinned


def most_pinned(family: Family, fault: Fault) -> dict[str, int]:
    places: dict[str, set[object]] = {
        group: {(index, 0) for index in range(1, highest + 1)}
        for group, highest in family.constants(fault.formulas).items()
    }
    marks = {mark.name for mark in fault.marks}
    for reference in [*family.chains(fault.formulas), *fault.marks]:
        root = tree.innermost(reference)
        start = root.index if isinstance(root, tree.Instance) else root.name
        if reference.type in family.groups and (isinstance(start, int) or start in marks):
            places[family.groups[reference.type]].add((start, offset(reference) or 0))
    return {group: len(own) for group, own in places.items()}
