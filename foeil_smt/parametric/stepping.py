"""The steps that a rule allows from some named agents and some counted ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from foeil_smt.parametric.reading import Claim, Unproved, is_a_test, nodes
from foeil_smt.parametric.rules import Rule
from foeil_smt.parametric.scene import Agent, Lot, Ports, Scene, Truth, Values, all_of, any_of
from foeil_smt.smt.proofs.certificate import joined
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_Offers = dict[tuple[str, int], dict[str, bool]]
"""For a type and an index: each port that it is offered, and whether it must take it."""


class Step(NamedTuple):
    scene: Scene
    """Its agents are those of before, and then the ones that the rule drew."""
    guard: Truth
    shared_out: dict[str, str]
    """The size of each lot that has no option or several, as a sum of shares and those drawn."""
    shares: dict[str, str]
    """Variables for how many of a lot take each option, and their values for the first."""


def steps(rule: Rule, before: Scene) -> Iterator[Step]:
    ports = [party for party in rule.step.ports if isinstance(party, tree.Port)]
    guards = [claim for claim in rule.conditions if _only_compares(claim.formula)]
    free = before.locals.free

    def bound(scene: Scene, values: Values, needs: list[Truth]) -> Iterator[Step]:
        for port in ports:
            if free.of(port).keys() <= values.keys():
                local = scene.agent(port, values).local
                if scene.locals.moved(local, ((port.type, port.name),)) is None:
                    return
        if any(
            free.of(g.formula).keys() <= values.keys() and not scene.holds(g, values)
            for g in guards
        ):
            return
        if len(values) == len(rule.variables):
            yield from _taken(rule, scene, values, needs)
            return
        variable = rule.variables[len(values)]
        for wider, index, exists in scene.candidates(variable):
            yield from bound(wider, {**values, variable.name: index}, [*needs, exists])

    return bound(before, {}, [])


def _only_compares(formula: Formula) -> bool:
    others = tree.Port | tree.State | tree.Quantifier
    return is_a_test(formula) and not any(isinstance(node, others) for node in nodes([formula]))


def _offers(scene: Scene, party: Formula, values: Values, required: bool, found: _Offers) -> None:
    if isinstance(party, tree.Port):
        own = found.setdefault((party.type, scene.index(party.owner, values)), {})
        own[party.name] = required or own.get(party.name, False)
    elif isinstance(party, tree.Quantifier):
        family = scene.locals.family
        ranges = [range(1, len(scene.agents[family.group(v.type)]) + 1) for v in party.variables]
        for indices in family.budget.each(product(*ranges)):
            inner = {**values, **{v.name: i for v, i in zip(party.variables, indices, strict=True)}}
            if not party.guard or scene.holds(Claim(party.guard), inner):
                _offers(scene, party.body, inner, required, found)
    else:
        _offers(scene, tree.children(party)[0], values, False, found)


def _options(scene: Scene, group: str, index: int, agent: Agent, offers: _Offers) -> list[Agent]:
    """What the agent can become. None, if it is asked for two ports or for one that it lacks."""
    choices: list[list[Ports]] = []
    for type_name in scene.locals.family.members(group):
        offered = offers.get((type_name, index), {})
        required = [port for port, must in offered.items() if must]
        if len(required) > 1:
            return []
        own: list[Ports] = [((type_name, port),) for port in required or offered]
        choices.append(own if required else [(), *own])
    taken = [sum(chosen, ()) for chosen in product(*choices)]
    return [
        Agent(local, ports) for ports in taken if (local := scene.locals.moved(agent.local, ports))
    ]


def _taken(rule: Rule, scene: Scene, values: Values, needs: list[Truth]) -> Iterator[Step]:
    family, agents = scene.locals.family, {group: list(own) for group, own in scene.agents.items()}
    for variable, sources, target in rule.turns:
        own, index = agents[family.group(variable.type)], values[variable.name] - 1
        if own[index].local[-1] not in sources:
            return
        own[index] = Agent((*own[index].local[:-1], target))
    # One agent more in each counted group stands for all that have not been drawn.
    spare = {group: [Agent(())] * (group in scene.lots) for group in agents}
    wider = Scene(scene.locals, {g: own + spare[g] for g, own in agents.items()})
    offers: _Offers = {}
    for party in rule.step.ports:
        _offers(wider, party, values, True, offers)
    lots, shared_out, shares = _shared_out(scene, offers)
    needs = [*needs, *[f"(= {size} {total})" for size, total in shared_out.items()]]
    needs += [f"(>= {share} 0)" for share in shares]
    options = [
        [_options(scene, g, i, agent, offers) for i, agent in enumerate(own, 1)]
        for g, own in agents.items()
    ]
    for chosen in family.budget.each(product(*[product(*own) for own in options])):
        after = Scene(scene.locals, dict(zip(agents, chosen, strict=True)), lots)
        someone = any(agent.ports for own in chosen for agent in own) or any_of(
            [f"(> {lot.size} 0)" for own in lots.values() for lot in own if lot.agent.ports]
        )
        guard = all_of([*needs, someone])
        guard = guard and all_of(
            [guard, all_of(after.holds(claim, values) for claim in rule.conditions)]
        )
        if guard:
            yield Step(after, guard, shared_out, shares)


def _shared_out(
    scene: Scene, offers: _Offers
) -> tuple[Mapping[str, Sequence[Lot]], dict[str, str], dict[str, str]]:
    lots: dict[str, list[Lot]] = {}
    shares: dict[str, str] = {}
    shared_out: dict[str, str] = {}
    for group, own in scene.lots.items():
        lots[group], stranger = [], len(scene.agents[group]) + 1
        concerned = any((name, stranger) in offers for name in scene.locals.family.members(group))
        for lot in own:
            size = f"(- {lot.size} {lot.drawn})" if lot.drawn else lot.size
            options = (
                _options(scene, group, stranger, lot.agent, offers) if concerned else [lot.agent]
            )
            parts = [size]
            if len(options) != 1:
                parts = [f"share{len(shares) + number}" for number in range(len(options))]
                shares |= {part: "0" if number else size for number, part in enumerate(parts)}
                shared_out[lot.size] = joined("+", [*parts, str(lot.drawn)])
            lots[group] += [Lot(agent, part) for agent, part in zip(options, parts, strict=True)]
    return lots, shared_out, shares


def require_single_broadcasts(rule: Rule, open_types: Mapping[str, str]) -> None:
    """One spare agent can stand for the counted only if a party has one variable for them."""
    for party in rule.step.ports:
        bound = [v for n in nodes([party]) if isinstance(n, tree.Quantifier) for v in n.variables]
        counted = [variable for variable in bound if variable.type in open_types]
        owner = tree.port_of(party).owner
        if counted and (len(counted) > 1 or not owner or tree.innermost(owner) != counted[0]):
            raise Unproved.by(party, "is a broadcast that is not over its own instances")
