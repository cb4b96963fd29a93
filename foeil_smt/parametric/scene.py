"""One step among some named instances and some that are only counted, and what holds of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

from foeil_smt.logic.pairing import SIGNS
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.parametric.reading import Claim, Family, Unproved, connective, is_existential
from foeil_smt.smt.proofs.certificate import joined
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Local = tuple[str | int, ...]
"""The state of an instance of each type of a group, or '', and then its position."""
Ports = tuple[tuple[str, str], ...]
"""For each type of a group that takes part, its port."""
Truth = bool | str
"""Or else a condition on the counters, in SMT-LIB."""
Values = Mapping[str, int]


class Agent(NamedTuple):
    """The instances of a group at one index: their states after the step, and their ports."""

    local: Local
    ports: Ports = ()


class Lot(NamedTuple):
    """Alike agents, of which there are `size` less those that have been drawn."""

    agent: Agent
    size: str
    drawn: int = 0


def all_of(parts: Iterable[Truth], operator: str = "and") -> Truth:
    kept: dict[str, None] = {}
    decisive = operator == "or"
    for part in parts:
        if part is decisive:
            return decisive
        if isinstance(part, str):
            kept[part] = None
    return joined(operator, kept) if kept else not decisive


def any_of(parts: Iterable[Truth]) -> Truth:
    return all_of(parts, "or")


def negated(truth: Truth) -> Truth:
    return not truth if isinstance(truth, bool) else f"(not {truth})"


class Locals:
    """What the agents of each group can be, and how a port changes that."""

    def __init__(self, family: Family, positions: Mapping[str, int]) -> None:
        self.family = family
        self.groups = list(dict.fromkeys(map(family.group, family.components)))
        self._positions = positions
        self.slot = {t: i for group in self.groups for i, t in enumerate(family.members(group))}
        self._moves = {
            (component.name, port.name): {move.source: move.target for move in port.transitions}
            for component in family.components.values()
            for port in component.ports
        }
        self.free = tree.FreeVariables()

    def every(self, group: str) -> list[Local]:
        states = [self.family.components[t].states or ("",) for t in self.family.members(group)]
        return list(product(*states, range(self._positions.get(group, 1))))

    def initial(self, group: str, index: int = 0) -> Local:
        local = list(self.every(group)[0])
        for test in self.family.initially:
            number = test.owner.index if isinstance(test.owner, tree.Instance) else 1
            if self.family.group(test.type) == group and number == index:
                local[self.slot[test.type]] = test.name
        return tuple(local)

    def moved(self, local: Local, ports: Ports) -> Local | None:
        after = list(local)
        for type_name, port in ports:
            if moves := self._moves[type_name, port]:
                if (target := moves.get(str(local[self.slot[type_name]]))) is None:
                    return None
                after[self.slot[type_name]] = target
        return tuple(after)

    def name(self, group: str, local: Local) -> str:
        states = [f"{t}.{s}" for t, s in zip(self.family.members(group), local, strict=False) if s]
        return " ".join(
            [*(states or [group]), *[f"at step {local[-1]}"] * (group in self._positions)]
        )


@dataclass(frozen=True)
class Scene:
    """An agent that is drawn from a lot gets the next index of its group."""

    locals: Locals
    agents: Mapping[str, Sequence[Agent]]
    lots: Mapping[str, Sequence[Lot]] = field(default_factory=dict)

    def index(self, reference: tree.Reference | None, values: Values) -> int:
        if isinstance(reference, tree.Variable):
            return values[reference.name]
        if reference is None or isinstance(reference, tree.Instance):
            return reference.index if reference else 1
        index = self.index(reference.of, values)
        size = len(self.agents[self.locals.family.group(reference.type)])
        if isinstance(reference, tree.Next):
            return (index - 1 + reference.step) % size + 1
        if index > size:
            raise Unproved(f"there may be no {reference.type}[{index}]")
        return index

    def agent(self, node: tree.Port | tree.State, values: Values) -> Agent:
        return self.agents[self.locals.family.group(node.type)][self.index(node.owner, values) - 1]

    def candidates(self, variable: tree.Variable) -> Iterator[tuple[Scene, int, Truth]]:
        """Each agent that the variable could be, and what it takes for there to be one."""
        group = self.locals.family.group(variable.type)
        agents, lots = self.agents[group], self.lots.get(group, ())
        yield from [(self, index, True) for index in range(1, len(agents) + 1)]
        for number, lot in enumerate(lots):
            self.locals.family.budget.tick()
            fewer = [*lots[:number], lot._replace(drawn=lot.drawn + 1), *lots[number + 1 :]]
            scene = replace(
                self,
                agents={**self.agents, group: [*agents, lot.agent]},
                lots={**self.lots, group: fewer},
            )
            yield scene, len(agents) + 1, f"(> {lot.size} {lot.drawn})"

    def holds(self, claim: Claim, values: Values) -> Truth:
        """Of a test."""
        node, wanted = claim
        match node:
            case tree.Port():
                return wanted == ((node.type, node.name) in self.agent(node, values).ports)
            case tree.State():
                return wanted == (
                    self.agent(node, values).local[self.locals.slot[node.type]] == node.name
                )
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
                some = self._some(*self.prenex([Claim(node, node.kind == "exists")]), values)
                return some if is_existential(claim) else negated(some)
        every, parts = of_a_step(claim)
        return (all_of if every else any_of)(self.holds(part, values) for part in parts)

    def _is_exactly(self, node: tree.Exact, values: Values) -> Truth:
        ports = [party for party in node.ports if isinstance(party, tree.Port)]
        if len(ports) < len(node.ports):
            raise Unproved.by(node, "is a test with a broadcast or an optional party")
        wanted = {(port.type, self.index(port.owner, values), port.name) for port in ports}
        taken = {
            (type_name, index, port)
            for agents in self.agents.values()
            for index, agent in enumerate(agents, 1)
            for type_name, port in agent.ports
        }
        busy = [lot for lots in self.lots.values() for lot in lots if lot.agent.ports]
        return wanted == taken and all_of([f"(= {lot.size} {lot.drawn})" for lot in busy])

    @staticmethod
    def prenex(claims: Sequence[Claim]) -> tuple[list[tree.Variable], list[Claim]]:
        """The variables that a conjunction of tests says exist, and its conjuncts."""
        variables: list[tree.Variable] = []
        conjuncts, stack = [], list(claims)[::-1]
        while stack:
            node, holds = claim = stack.pop()
            if isinstance(node, tree.Quantifier) and is_existential(claim):
                variables += node.variables
                stack += [
                    Claim(node.body, holds),
                    *[Claim(guard) for guard in [node.guard] if guard],
                ]
            elif (
                isinstance(node, tree.Chain | tree.Unary | tree.Implication)
                and (parts := of_a_step(claim))[0]
            ):
                stack += parts[1][::-1]
            else:
                conjuncts.append(claim)
        return variables, conjuncts

    def _some(
        self, variables: list[tree.Variable], conjuncts: list[Claim], values: Values
    ) -> Truth:
        """A conjunct is tried as soon as its variables have values, which prunes the search."""
        unbound, free = {variable.name for variable in variables}, self.locals.free
        later = [claim for claim in conjuncts if not unbound.isdisjoint(free.of(claim.formula))]
        now = all_of(
            self.holds(c, values) for c in conjuncts if unbound.isdisjoint(free.of(c.formula))
        )
        if now is False or not variables:
            return now
        ways = (
            all_of(
                [exists, scene._some(variables[1:], later, {**values, variables[0].name: index})]
            )
            for scene, index, exists in self.candidates(variables[0])
        )
        return all_of([now, any_of(ways)])


def of_a_step(claim: Claim) -> tuple[bool, list[Claim]]:
    """On a single step, `!` is `not` and every `->` is plain."""
    node: Formula = claim.formula
    if isinstance(node, tree.Unary) and node.operator == "!":
        return True, [Claim(node.body, not claim.holds)]
    if isinstance(node, tree.Implication):
        return not claim.holds, [
            Claim(node.premise, not claim.holds),
            Claim(node.conclusion, claim.holds),
        ]
    found = connective(claim)
    assert found
    return found
