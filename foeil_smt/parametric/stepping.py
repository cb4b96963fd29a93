"""The steps that a rule allows from a configuration of named and counted agents."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from foeil_smt.parametric.conditions import satisfies
from foeil_smt.parametric.configurations import Agent, Configuration, Counted, Values
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.linear import (
    Constraint,
    Linear,
    all_of,
    not_negative,
    total,
    variable,
)
from foeil_smt.parametric.local_states import Ports
from foeil_smt.parametric.rules import Rule
from foeil_smt.parametric.shapes import Claim, is_a_test, nodes
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_WORK_A_STEP = 8


@dataclass
class _Offer:
    """The ports that an interaction lets one instance take."""

    required: list[str] | None = None
    """If it must take part: those that suit each party that says so."""
    optional: dict[str, None] = field(default_factory=dict)


_Offers = dict[tuple[str, int], _Offer]
"""By type and index."""


class Step(NamedTuple):
    after: Configuration
    """Its agents are those of before, and then the ones that the rule drew."""
    guard: Constraint
    shares: tuple[str, ...]
    """Variables for how many of the counted take each option of a broadcast but their first."""


def steps(rule: Rule, before: Configuration, marks: Values) -> Iterator[Step]:
    ports = [
        party for party in rule.step.ports if isinstance(party, tree.Port) and not party.family
    ]
    guards = [claim for claim in rule.conditions if _only_compares(claim.formula)]
    free, moved = before.family.free, before.locals.moved

    def bound(now: Configuration, values: Values, needs: list[Constraint]) -> Iterator[Step]:
        """Gives up on a choice of variables as soon as a port or a guard rules it out."""
        now.family.budget.tick()
        for port in ports:
            if free.of(port).keys() <= values.keys():
                local, index = now.agent(port, values).local, now.index(port.owner, values)
                if moved(local, ((port.type, port.name),), index) is None:
                    return
        for guard in guards:
            if free.of(guard.formula).keys() <= values.keys() and not now.holds(guard, values):
                return
        if len(needs) == len(rule.variables):
            yield from _taken(rule, now, values, needs)
            return
        chosen = rule.variables[len(needs)]
        for drawn, index, exists in now.candidates(chosen):
            yield from bound(drawn, {**values, chosen.name: index}, [*needs, exists])

    return bound(before, marks, [])


def _only_compares(formula: Formula) -> bool:
    return is_a_test(formula) and all(
        isinstance(node, tree.Comparison | tree.Chain | tree.Unary) for node in nodes([formula])
    )


def _taken(
    rule: Rule, before: Configuration, values: Values, needs: list[Constraint]
) -> Iterator[Step]:
    locals_, family = before.locals, before.family
    if not (allowed := satisfies(before, rule.step.when, dict(values)) if rule.step.when else True):
        return
    agents = {group: list(own) for group, own in before.agents.items()}
    for mover, sources, target in rule.advances:
        own, index = agents[family.group(mover.type)], values[mover.name] - 1
        if own[index].local.position not in sources:
            return
        own[index] = Agent(own[index].local._replace(position=target))
    # One agent more in each counted group stands for all that have not been drawn.
    spare = {group: [own[0].agent] for group, own in before.counted.items()}
    wider = Configuration(locals_, {g: own + spare.get(g, []) for g, own in agents.items()})
    offers: _Offers = {}
    for party in rule.step.ports:
        _gather_offers(wider, party, values, True, offers)
    counted, sizes_fit, shares = _counted_after(before, offers)
    options = [
        [_options(before, group, index, agent, offers) for index, agent in enumerate(own, 1)]
        for group, own in agents.items()
    ]
    for chosen in product(*[product(*own) for own in options]):
        family.budget.tick(_WORK_A_STEP)
        after = Configuration(locals_, dict(zip(agents, chosen, strict=True)), counted)
        possible = all_of([*needs, allowed, sizes_fit, after.has_a_party()])
        if possible and (passes := all_of(after.holds(c, values) for c in rule.conditions)):
            yield Step(after, all_of([possible, passes]), shares)


def _gather_offers(
    among: Configuration, party: Formula, values: Values, required: bool, found: _Offers
) -> None:
    if isinstance(party, tree.Port):
        offer = found.setdefault((party.type, among.index(party.owner, values)), _Offer())
        ports = among.ports(party, values)
        if required:
            offer.required = [p for p in ports if offer.required is None or p in offer.required]
        else:
            offer.optional |= dict.fromkeys(ports)
    elif isinstance(party, tree.Quantifier):
        family = among.family
        ranges = [range(1, len(among.agents[family.group(v.type)]) + 1) for v in party.variables]
        for indices in family.budget.each(product(*ranges)):
            inner = {**values, **{v.name: i for v, i in zip(party.variables, indices, strict=True)}}
            if not party.guard or among.holds(Claim(party.guard), inner):
                _gather_offers(among, party.body, inner, required, found)
    else:
        _gather_offers(among, tree.children(party)[0], values, False, found)


def _options(
    before: Configuration, group: str, index: int, agent: Agent, offers: _Offers
) -> list[Agent]:
    """What the agent can become: nothing, if it is asked for two ports or for one that it lacks."""
    types = before.family.members[group]
    if not any([(type_name, index) in offers for type_name in types]):
        return [agent]
    choices: list[list[Ports]] = []
    for type_name in types:
        offer = offers.get((type_name, index), _Offer())
        ports = offer.optional if offer.required is None else offer.required
        own: list[Ports] = [((type_name, port),) for port in ports]
        choices.append([(), *own] if offer.required is None else own)
    taken = [sum(chosen, ()) for chosen in product(*choices)]
    return [
        Agent(local, ports)
        for ports in taken
        if (local := before.locals.moved(agent.local, ports, index))
    ]


def _counted_after(
    before: Configuration, offers: _Offers
) -> tuple[dict[str, list[Counted]], Constraint, tuple[str, ...]]:
    """The counted agents after a broadcast, what their sizes must satisfy, and the new shares."""
    after: dict[str, list[Counted]] = {}
    shares: list[str] = []
    needs: list[Constraint] = []
    for group, counted in before.counted.items():
        spare = len(before.agents[group]) + 1
        if not any((name, spare) in offers for name in before.family.members[group]):
            after[group] = list(counted)
            continue
        after[group] = []
        for agent, size in counted:
            if not (options := _options(before, group, spare, agent, offers)):
                needs.append(not_negative(size * -1))
                after[group].append(Counted(agent, size))
                continue
            names = [f"share{len(shares) + number}" for number in range(len(options) - 1)]
            sizes: list[Linear] = [*map(variable, names)]
            sizes.insert(0, size - total(sizes))
            needs += map(not_negative, sizes if names else ())
            after[group] += map(Counted, options, sizes)
            shares += names
    return after, all_of(needs), tuple(shares)


def require_single_broadcasts(rule: Rule, family: Family) -> None:
    """One spare agent can stand for the counted only if a party treats them all alike."""
    for party in rule.step.ports:
        bound = [v for n in nodes([party]) if isinstance(n, tree.Quantifier) for v in n.variables]
        counted = [each for each in bound if each.type in family.groups]
        owner = tree.port_of(party).owner
        if counted and (len(counted) > 1 or not owner or tree.innermost(owner) != counted[0]):
            raise Unproved.by(party, "is a broadcast that is not over its own instances")
        for part in [own for node in nodes([party]) for own in tree.expressions(node)]:
            if family.is_about_all(part):
                raise Unproved.by(part, "is about all instances, inside a party")
            if counted and ex.reads_state(part) and counted[0].name in family.free.variables(part):
                raise Unproved.by(part, "gives each receiver of a broadcast a value of its own")
