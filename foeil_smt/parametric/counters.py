"""Alike instances as a count for each local state, beside the few that have names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from foeil_smt.automata.expressions import Expression
from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.faults import Fault, markings, most_pinned
from foeil_smt.parametric.horn import CounterSystem, Transition, invariant_of
from foeil_smt.parametric.reading import Claim, Family, Unproved, nodes
from foeil_smt.parametric.rules import Rules
from foeil_smt.parametric.scene import (
    Agent,
    Local,
    Locals,
    Lot,
    Scene,
    Truth,
    all_of,
    any_of,
    negated,
)
from foeil_smt.parametric.stepping import Step, require_single_broadcasts, steps
from foeil_smt.parametric.watcher import Watcher, fatal_step, unmarked
from foeil_smt.smt.proofs.certificate import joined
from foeil_smt.syntax import tree

METHOD = "counting the instances in each state"

_MOST_COUNTERS = 400
_MOST_LOCATIONS = 2000


class Location(NamedTuple):
    named: tuple[tuple[Local, ...], ...]
    """For each group."""
    marks: tuple[tuple[str, int], ...]
    watching: Expression
    begun: bool


def by_counters(family: Family, fault: Fault, *, stuck: bool = False) -> Proof:
    """With `stuck`, a fault is a stuck run that meets the claims, or is empty."""
    counting = Counting(family, fault, stuck)
    try:
        certificate, lines = invariant_of(counting.system(), family.budget)
    except Unproved as reason:
        raise (counting.watcher.left_out or [reason])[0] from None
    return Proof(METHOD, certificate, lines)


class Counting:
    def __init__(self, family: Family, fault: Fault, stuck: bool) -> None:
        self._family, self._stuck, self.rules = family, stuck, Rules(family, fault.system)
        if stuck and not self.rules.exact:
            raise Unproved("for a deadlock, the system must be of the form step+")
        used = [c.formula for r in self.rules.rules for c in r.conditions]
        used += [*[rule.step for rule in self.rules.rules], *fault._replace(system=None).formulas]
        for node in family.ordered(used).values():
            raise Unproved.by(node, "puts the instances in order, so they are not alike")
        for rule in self.rules.rules:
            require_single_broadcasts(rule, family.groups)
        self.fatal = None if stuck else fatal_step(fault)
        if self.fatal:
            self.fatal = unmarked(fault, self.fatal)
            fault = Fault(claims=(self.fatal,), system=fault.system)
        self._fault = fault
        self.watcher = Watcher(family, Fault() if self.fatal else fault, lambda _: None)
        self.locals = Locals(family, self.rules.positions)
        # An instance that only `initially` names needs no name, unless a mark could be on it.
        self._naming = family if fault.marks else replace(family, initially=())
        classes = [
            (group, local) for group in family.open_groups for local in self.locals.every(group)
        ]
        if len(classes) > _MOST_COUNTERS:
            raise Unproved(f"an instance has more than {_MOST_COUNTERS} local states")
        self.counters = {own: _counter(self.locals.name(*own)) for own in classes}
        self._lots: dict[str, list[Lot]] = {group: [] for group in family.open_groups}
        for (group, local), counter in self.counters.items():
            self._lots[group].append(Lot(Agent(local), counter))

    def _scene(self, location: Location) -> Scene:
        pairs = zip(self.locals.groups, location.named, strict=True)
        return Scene(self.locals, {g: [*map(Agent, own)] for g, own in pairs}, self._lots)

    def _starts(self) -> Iterator[tuple[Location, dict[str, int]]]:
        family, locals_, fault = self._family, self.locals, self._fault
        naming, placed = self._naming, family.constants(fault.formulas)
        most, constants = most_pinned(naming, fault), naming.constants(fault.formulas)
        for chosen in product(*[range(constants[group], most[group] + 1) for group in most]):
            sizes = dict(family.counts) | dict(zip(most, chosen, strict=True))
            named = [[locals_.initial(g, i + 1) for i in range(sizes[g])] for g in locals_.groups]
            counts = dict.fromkeys(self.counters.values(), 0)
            for group in most:
                for index in range(sizes[group], max(placed[group], family.counts[group])):
                    counts[self.counters[group, locals_.initial(group, index + 1)]] += 1
            for marking, pinned in markings(naming, fault, sizes):
                start = Location(
                    tuple(map(tuple, named)), tuple(marking.items()), self.watcher.start, False
                )
                scene = self._scene(start)
                if all(len(pinned[group]) == sizes[group] for group in most) and all(
                    scene.holds(Claim(guard), marking) for guard in fault.guards
                ):
                    yield start, counts

    def system(self) -> CounterSystem:
        starts = list(self._starts())
        numbers = {location: number for number, (location, _) in enumerate(starts)}
        self.locations = locations = list(numbers)
        system = CounterSystem(
            [*self.counters.values()], [(numbers[at], own) for at, own in starts]
        )
        system.unbounded = [self.counters[g, self.locals.initial(g)] for g in self._lots]
        fatal = self.fatal
        of_ports = fatal and any(
            isinstance(node, tree.Port | tree.Exact) for node in nodes([fatal.formula])
        )
        for location in locations:
            if len(locations) > _MOST_LOCATIONS:
                raise Unproved(f"the named instances have more than {_MOST_LOCATIONS:,} states")
            scene, here = self._scene(location), numbers[location]
            possible = [step for rule in self.rules.rules for step in steps(rule, scene)]
            system.places.append(self._name(location))
            for step in possible:
                if fatal and of_ports:
                    system.add_fault(
                        here, all_of([step.guard, step.scene.holds(fatal, {})]), tuple(step.shares)
                    )
                for target, when in self.targets(location, step):
                    if numbers.setdefault(target, len(locations)) == len(locations):
                        locations.append(target)
                    counts = self._counts_after(location, step)
                    sharing = tuple(step.shared_out.items()), tuple(step.shares)
                    system.transitions[
                        Transition(here, numbers[target], when, counts, *sharing)
                    ] = None
            if self._stuck and (location.watching.nullable or not location.begun):
                system.add_fault(here, negated(any_of(map(_surely_possible, possible))))
            elif fatal and not of_ports and location.begun:
                system.add_fault(here, scene.holds(fatal, {}))
            elif not (fatal or self._stuck) and location.watching.nullable and location.begun:
                system.add_fault(here, True)
        return system

    def targets(self, location: Location, step: Step) -> Iterator[tuple[Location, Truth]]:
        pairs = zip(step.scene.agents.values(), location.named, strict=True)
        named = tuple(
            [tuple([agent.local for agent in agents[: len(own)]]) for agents, own in pairs]
        )
        for watching, when in self.watcher.after(
            location.watching, step.scene, dict(location.marks)
        ):
            yield Location(named, location.marks, watching, True), all_of([step.guard, when])

    def _counts_after(self, location: Location, step: Step) -> tuple[str, ...]:
        sums: dict[tuple[str, Local], list[str]] = {own: [] for own in self.counters}
        for group, own in zip(self.locals.groups, location.named, strict=True):
            for lot in step.scene.lots.get(group, ()):
                sums[group, lot.agent.local].append(lot.size)
            for agent in step.scene.agents[group][len(own) :]:
                sums[group, agent.local].append("1")
        return tuple([joined("+", parts) for parts in sums.values()])

    def _name(self, location: Location) -> str:
        parts = [
            f"{name.replace('.', f'[{index}].')}"
            for group, own in zip(self.locals.groups, location.named, strict=True)
            for index, local in enumerate(own, 1)
            if "." in (name := self.locals.name(group, local))
        ]
        return ", ".join(parts) if location.begun else "the start"


def _counter(state: str) -> str:
    return f"|#({state})|" if " " in state else f"|#{state}|"


def _surely_possible(step: Step) -> Truth:
    """Of the ways to share out the lots only one is tried, so a run may seem stuck that is not."""
    bindings = " ".join(f"({share} {size})" for share, size in step.shares.items())
    return f"(let ({bindings}) {step.guard})" if bindings else step.guard
