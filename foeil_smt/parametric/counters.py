"""Counter abstraction (German and Sistla, 1992; Delzanno, 2000), with unbounded counters.

The marked and numbered instances keep their local states. The others are alike, so it is enough to
count how many are in each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, product
from typing import ClassVar, NamedTuple, TypeVar

from foeil_smt.automata.expressions import Expression
from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.configurations import Agent, Configuration, Counted
from foeil_smt.parametric.counter_systems import BadStates, CounterSystem, Transition
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.fragments import WITH_DATA, Fragment
from foeil_smt.parametric.linear import (
    Linear,
    Valuation,
    all_of,
    any_of,
    negated,
    satisfied,
    substituted,
    total,
    variable,
)
from foeil_smt.parametric.local_states import Local, LocalStates
from foeil_smt.parametric.monitor import ClaimMonitor
from foeil_smt.parametric.rules import Rules
from foeil_smt.parametric.runs import RealRun
from foeil_smt.parametric.shapes import Claim, nodes
from foeil_smt.parametric.stepping import Step, require_single_broadcasts, steps
from foeil_smt.parametric.violations import Marking, Violation
from foeil_smt.syntax import tree

_MOST_COUNTERS = 400
_MOST_LOCATIONS = 2000

T = TypeVar("T")


class Location(NamedTuple):
    """All of an abstract state but its counters."""

    named: tuple[tuple[Local, ...], ...]
    """For each group."""
    marks: tuple[tuple[str, int], ...]
    monitor: Expression
    begun: bool


class CounterAbstraction:
    understands: ClassVar[Fragment] = WITH_DATA

    def __init__(self, family: Family, violation: Violation) -> None:
        self.violation = violation = violation.without_marks().instantiated(family)
        self._family, self.rules = family, Rules(family, violation.system)
        if violation.stuck and not self.rules.exact:
            raise Unproved("for a deadlock, the system must be of the form step+")
        used = [c.formula for rule in self.rules.rules for c in rule.conditions]
        used += [rule.step for rule in self.rules.rules] + violation._replace(system=None).formulas
        for node in family.ordered(used).values():
            raise Unproved.by(node, "puts the instances in order, so they are not alike")
        for rule in self.rules.rules:
            require_single_broadcasts(rule, family)
        self._numbered = family.numbered(used)
        self.kept = {
            group: numbered + sum(family.group(mark.type) == group for mark in violation.marks)
            for group, numbered in self._numbered.items()
        }
        self._settled = family.settled_counts(used)
        self._monitor = ClaimMonitor(family, violation)
        self.locals = LocalStates(family, self.rules.positions)
        classes = [(g, s) for g in family.open_groups for s in self.locals.every(g, _MOST_COUNTERS)]
        self.counters = {own: _counter_name(self.locals.name(*own)) for own in classes}
        self._counted: dict[str, list[Counted]] = {group: [] for group in family.open_groups}
        for (group, local), counter in self.counters.items():
            self._counted[group].append(Counted(Agent(local), variable(counter)))
        self.locations: list[Location] = []
        self._numbers: dict[Location, int] = {}

    def prove(self) -> Proof:
        from foeil_smt.parametric.horn import invariant_of  # Z3 is slow to load.

        try:
            certificate, lines = invariant_of(self.system, self._family.budget)
        except Unproved as reason:
            raise (self._monitor.left_out or [reason])[0] from None
        return Proof("counting the instances in each state", certificate, lines)

    @cached_property
    def system(self) -> CounterSystem:
        """The counter system, as far as its locations can be reached with any counts."""
        self.locations, self._numbers = [], {}
        unbounded = [
            self.counters[group, own[0].agent.local] for group, own in self._counted.items()
        ]
        system = CounterSystem([*self.counters.values()], unbounded)
        least: dict[tuple[Location, tuple[int, ...]], Valuation] = {}
        for start, counts in self._starts():
            # The counts ascend, so a later start that differs only in these adds nothing.
            key = start, tuple([n for counter, n in counts.items() if counter not in unbounded])
            least[key] = {name: min(n, least.get(key, counts)[name]) for name, n in counts.items()}
        system.starts = [(self._number(start), counts) for (start, _), counts in least.items()]
        for location in self.locations:
            if len(self.locations) > _MOST_LOCATIONS:
                raise Unproved(f"the named instances have more than {_MOST_LOCATIONS:,} states")
            before, marks = self._configuration(location), dict(location.marks)
            possible = [step for rule in self.rules.rules for step in steps(rule, before, marks)]
            system.locations.append(self._name(location))
            for step in possible:
                system.transitions |= dict.fromkeys(self._transitions(location, step))
            system.bad += [bad for bad in self._bad_states(location, possible) if bad.when]
        return system

    def _number(self, location: Location) -> int:
        if self._numbers.setdefault(location, len(self.locations)) == len(self.locations):
            self.locations.append(location)
        return self._numbers[location]

    def _configuration(self, location: Location) -> Configuration:
        pairs = zip(self.locals.groups, location.named, strict=True)
        return Configuration(
            self.locals, {g: [*map(Agent, own)] for g, own in pairs}, self._counted
        )

    def _starts(self) -> Iterator[tuple[Location, Valuation]]:
        """From each count up to one past which a further instance is just one more to count."""
        family, violation = self._family, self.violation
        ranges = [
            range(least, max(least, self._settled[group] + len(violation.marks)) + 1)
            for group in family.open_groups
            for least in [family.counts[group]]
        ]
        for sizes in family.budget.each(product(*ranges)):
            initial = self.locals.initial(dict(zip(family.open_groups, sizes, strict=True)))
            choices = [self._typical(family.group(mark.type), initial) for mark in violation.marks]
            for indices in family.budget.each(product(*choices)):
                marking = {m.name: i for m, i in zip(violation.marks, indices, strict=True)}
                named, marks, counts = self.abstracted(initial, marking)
                start = Location(named, marks, self._monitor.start, begun=False)
                before = self._configuration(start)
                if all(before.holds(Claim(guard), dict(marks)) for guard in violation.guards):
                    yield start, {name: counts[own] for own, name in self.counters.items()}

    def _typical(self, group: str, initial: Mapping[str, Sequence[Local]]) -> list[int]:
        """The instances on which to try a mark: of alike ones, just enough for all the marks."""
        named = self._numbered.get(group, len(initial[group]))
        alike: dict[Local, list[int]] = {}
        for index, local in islice(enumerate(initial[group], 1), named, None):
            alike.setdefault(local, []).append(index)
        enough = len(self.violation.marks)
        return [*range(1, named + 1), *[i for own in alike.values() for i in own[:enough]]]

    def abstracted(
        self, state: Mapping[str, Sequence[T]], marking: Marking
    ) -> tuple[tuple[tuple[T, ...], ...], tuple[tuple[str, int], ...], Counter[tuple[str, T]]]:
        """Of a real state: the named instances, the marks among these, and a count of the rest."""
        named, counts = [], Counter[tuple[str, T]]()
        marks: Marking = {}
        for group in self.locals.groups:
            own = [m.name for m in self.violation.marks if self._family.group(m.type) == group]
            numbered = range(1, self._numbered.get(group, len(state[group])) + 1)
            kept = list(dict.fromkeys([*numbered, *[marking[name] for name in own]]))
            named.append(tuple([state[group][index - 1] for index in kept]))
            marks |= {name: kept.index(marking[name]) + 1 for name in own}
            counts.update([(group, s) for i, s in enumerate(state[group], 1) if i not in kept])
        return tuple(named), tuple(marks.items()), counts

    def _transitions(self, location: Location, step: Step) -> Iterator[Transition]:
        sums: dict[tuple[str, Local], list[Linear]] = {own: [] for own in self.counters}
        named = []
        for group, own in zip(self.locals.groups, location.named, strict=True):
            agents = step.after.agents[group]
            named.append(tuple([agent.local for agent in agents[: len(own)]]))
            for agent, size in step.after.counted.get(group, ()):
                sums[group, agent.local].append(size)
            for agent in agents[len(own) :]:
                sums[group, agent.local].append(Linear(constant=1))
        counts = [(self.counters[own], total(parts)) for own, parts in sums.items()]
        updates = tuple([(name, count) for name, count in counts if count != variable(name)])
        for state, when in self._monitor.after(location.monitor, step.after, dict(location.marks)):
            target = self._number(Location(tuple(named), location.marks, state, begun=True))
            guard = all_of([step.guard, when])
            yield Transition(self._numbers[location], target, guard, updates, step.shares)

    def _bad_states(self, location: Location, possible: list[Step]) -> Iterator[BadStates]:
        here, marks, bad = self._numbers[location], dict(location.marks), self.violation.bad_step
        if self.violation.stuck:
            # Only one way to share out a broadcast is tried, so a run may seem stuck that is not.
            sure = [substituted(s.guard, dict.fromkeys(s.shares, Linear())) for s in possible]
            if location.monitor.nullable or not location.begun:
                yield BadStates(here, negated(any_of(sure)))
        elif not bad:
            yield BadStates(here, location.begun and location.monitor.nullable)
        elif self.tests_states_alone:
            yield BadStates(
                here, location.begun and self._configuration(location).holds(bad, marks)
            )
        else:
            for step in possible:
                yield BadStates(
                    here, all_of([step.guard, step.after.holds(bad, marks)]), step.shares
                )

    @cached_property
    def tests_states_alone(self) -> bool:
        """Whether the violation is a bad step that the state after it gives away."""
        bad = self.violation.bad_step
        return bool(
            bad and not any(isinstance(n, tree.Port | tree.Acts) for n in nodes([bad.formula]))
        )

    def _name(self, location: Location) -> str:
        parts = [
            self.locals.name(group, local, index)
            for group, own in zip(self.locals.groups, location.named, strict=True)
            for index, local in enumerate(own, 1)
        ]
        return ", ".join(filter(None, parts)) if location.begun else "the start"

    def replay(self, run: RealRun) -> None:
        """Follows the run in the counter system.

        A word does not tell the instances' positions, so this keeps every abstract state that
        agrees with the real one in all else.
        """
        system, budget = self.system, self._family.budget
        leaving: dict[int, list[Transition]] = {}
        for transition in system.transitions:
            leaving.setdefault(transition.source, []).append(transition)
        states: set[tuple[int, tuple[int, ...]]] = set()
        for length, monitor in enumerate(self._monitor.along(run)):
            named, marks, counts = self.abstracted(run.valuations[length], run.marking)

            def fits(at: int, seen: object = (named, marks, monitor, length > 0)) -> bool:
                kept, *others = self.locations[at]
                return seen == (
                    tuple([tuple([s.valuations for s in own]) for own in kept]),
                    *others,
                )

            if length == 0:
                values = {
                    name: 0 if local.position else counts[group, local.valuations]
                    for (group, local), name in self.counters.items()
                }
                reached = [
                    (at, tuple(values.values()))
                    for at, own in system.starts
                    if fits(at) and satisfied(system.starting(own), values)
                ]
            else:
                reached = [
                    (move.target, after)
                    for at, before in states
                    for move in budget.each(leaving.get(at, ()))
                    if fits(move.target)
                    for after in system.successors(move, before, budget)
                ]
            states = {state for state in reached if self._without_positions(state[1]) == counts}
            if not states:
                raise run.missing_from("counters", "a step" if length else "a start", length)

    def _without_positions(self, values: Sequence[int]) -> Counter[tuple[str, object]]:
        counts = Counter[tuple[str, object]]()
        for (group, local), value in zip(self.counters, values, strict=True):
            counts[group, local.valuations] += value
        return counts


def _counter_name(state: str) -> str:
    return f"#({state})" if " " in state else f"#{state}"
