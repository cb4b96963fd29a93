"""One step among some named instances and some that are only counted, and the tests it passes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from foeil_smt.logic.pairing import SIGNS
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.parametric.conditions import satisfies
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.linear import (
    Constraint,
    Linear,
    all_of,
    any_of,
    is_zero,
    negated,
    not_negative,
)
from foeil_smt.parametric.local_states import Local, LocalStates, Ports
from foeil_smt.parametric.shapes import Claim, connective_on_a_step, is_existential, prenex
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import Environment, Interpreter, Undefined

_ONE = Linear(constant=1)

Values = Mapping[str, int]
"""The index of each variable's agent."""


class Agent(NamedTuple):
    """The instances of a group at one index: their local state after the step, and their ports."""

    local: Local
    ports: Ports = ()


class Counted(NamedTuple):
    """Alike agents that have no index, and how many they are."""

    agent: Agent
    size: Linear


@dataclass(frozen=True)
class Configuration:
    """The agents of each group. One that is drawn from the counted gets the next index."""

    locals: LocalStates
    agents: Mapping[str, Sequence[Agent]]
    counted: Mapping[str, Sequence[Counted]] = field(default_factory=dict)

    def index(self, reference: tree.Reference | None, values: Values) -> int:
        if isinstance(reference, tree.Variable):
            return values[reference.name]
        if reference is None or isinstance(reference, tree.Instance):
            return reference.index if reference else 1
        assert not isinstance(reference, tree.Indexed)
        index = self.index(reference.of, values)
        size = len(self.agents[self.family.group(reference.type)])
        if isinstance(reference, tree.Next):
            return (index - 1 + reference.step) % size + 1
        if index > size:
            raise Unproved(f"there may be no {reference.type}[{index}]")
        return index

    def agent(self, node: tree.Port | tree.State | tree.Acts, values: Values) -> Agent:
        return self.agents[self.family.group(node.type)][self.index(node.owner, values) - 1]

    @property
    def family(self) -> Family:
        return self.locals.family

    def classes(self, variable: tree.Variable) -> Iterator[tuple[Configuration, int, Linear]]:
        """Each agent or value that the variable could be, and how many are like it."""
        if variable.domain:
            values = self.family.fixed.values(variable.domain, {}).numbers
            yield from ((self, value, _ONE) for value in self.family.budget.each(values))
            return
        group = self.family.group(variable.type)
        agents, counted = self.agents[group], self.counted.get(group, ())
        yield from [(self, index, _ONE) for index in range(1, len(agents) + 1)]
        for number, (agent, size) in enumerate(counted):
            self.family.budget.tick()
            fewer = [*counted[:number], Counted(agent, size - 1), *counted[number + 1 :]]
            drawn = replace(
                self,
                agents={**self.agents, group: [*agents, agent]},
                counted={**self.counted, group: fewer},
            )
            yield drawn, len(agents) + 1, size

    def candidates(
        self, variable: tree.Variable
    ) -> Iterator[tuple[Configuration, int, Constraint]]:
        """Each agent that the variable could be, and what it takes for there to be one."""
        for drawn, index, size in self.classes(variable):
            yield drawn, index, size is _ONE or not_negative(size - 1)

    def value(self, node: tree.Expression, bound: Environment) -> Number:
        """Of an expression that is about no more than the agents. It may raise Undefined."""

        def read(part: ex.Read, index: int) -> int:
            return self.locals.read(self.agents[family.group(part.type)][index - 1].local, part)

        family = self.family
        counts = {name: len(self.agents[family.group(name)]) for name in family.components}
        interpreter = Interpreter(counts, family.constants).on(family.budget).reading(read)
        found: Number = interpreter.value(node, bound)
        return found

    def ports(self, node: tree.Port, values: Values) -> list[str]:
        """Those that the node stands for, if this is the configuration before the step."""
        if not node.family:
            return [node.name]
        try:
            return self.locals.ports_named(node, [self.value(v, dict(values)) for v in node.values])
        except Undefined:
            return []

    def holds(self, claim: Claim, values: Values) -> Constraint:
        """When the step meets a claim about a test."""
        node, wanted = claim
        match node:
            case tree.Port():
                if any(ex.reads_state(v) or self.family.is_about_all(v) for v in node.values):
                    raise Unproved.by(node, "is a test that reads the state before a step")
                taken = self.agent(node, values).ports
                return wanted == any((node.type, p) in taken for p in self.ports(node, values))
            case tree.Acts():
                return wanted == any(own == node.type for own, _ in self.agent(node, values).ports)
            case tree.Condition():
                passes = satisfies(self, node.expression, dict(values))
                return passes if wanted else negated(passes)
            case tree.State():
                local = self.agent(node, values).local
                return wanted == self.locals.is_in(local, node.type, node.name)
            case tree.Comparison():
                left, right = self.index(node.left, values), self.index(node.right, values)
                return wanted == ((left > right) - (left < right) in SIGNS[node.operator])
            case tree.Keyword():
                return wanted == (node.word != "false")
            case tree.Constant():
                return wanted == bool(BOOLEAN.from_number(node.value))
            case tree.Exact():
                exactly = self._is_exactly(node, values)
                return exactly if wanted else negated(exactly)
            case tree.Quantifier():
                some = self._some(*prenex(Claim(node, node.kind == "exists")), values)
                return some if is_existential(claim) else negated(some)
        if not (joined := connective_on_a_step(claim)):
            raise Unproved.by(node, "is no test of a single step")
        every, parts = joined
        return (all_of if every else any_of)(self.holds(part, values) for part in parts)

    def _is_exactly(self, node: tree.Exact, values: Values) -> Constraint:
        ports = [party for party in node.ports if isinstance(party, tree.Port)]
        if len(ports) < len(node.ports) or node.when or any(port.family for port in ports):
            raise Unproved.by(node, "is a test with a broadcast, an optional party or data")
        wanted = {(port.type, self.index(port.owner, values), port.name) for port in ports}
        taken = {
            (type_name, index, port)
            for agents in self.agents.values()
            for index, agent in enumerate(agents, 1)
            for type_name, port in agent.ports
        }
        return wanted == taken and all_of(map(is_zero, self._counted_parties()))

    def _counted_parties(self) -> list[Linear]:
        return [size for own in self.counted.values() for agent, size in own if agent.ports]

    def has_a_party(self) -> Constraint:
        return any(agent.ports for own in self.agents.values() for agent in own) or any_of(
            [not_negative(size - 1) for size in self._counted_parties()]
        )

    def _some(
        self, variables: list[tree.Variable], conjuncts: list[Claim], values: Values
    ) -> Constraint:
        """A conjunct is tried as soon as its variables have values, which prunes the search."""
        unbound, free = {variable.name for variable in variables}, self.family.free
        later = [claim for claim in conjuncts if not unbound.isdisjoint(free.of(claim.formula))]
        now = all_of(
            self.holds(c, values) for c in conjuncts if unbound.isdisjoint(free.of(c.formula))
        )
        if now is False or not variables:
            return now
        first, *others = variables
        ways = (
            all_of([exists, drawn._some(others, later, {**values, first.name: index})])
            for drawn, index, exists in self.candidates(first)
        )
        return all_of([now, any_of(ways)])
