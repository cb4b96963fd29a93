"""The vectors that a network reaches, and a cheapest way to one of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from foeil_smt.automata.prices import Price
from foeil_smt.automata.symbolic.lazy_relations import Relations
from foeil_smt.automata.symbolic.network import Event, Interactions, Network, Reaction, joined
from foeil_smt.automata.symbolic.relations import EMPTY, IDENTITY, Chain, Relation
from foeil_smt.automata.symbolic.saturation import ByLevel, LevelwiseImage, Saturation
from foeil_smt.automata.symbolic.sets import UNIT, Edge, Sets, Sources
from foeil_smt.support.budget import Budget
from foeil_smt.support.numerals import Number

_Weighted = list[tuple[Number, Relation]]

_WORK_TO_UNITE = 100


class Move(NamedTuple):
    """A step, with the values of the variables before and after it if it has optional parties."""

    letters: Interactions
    weight: Number
    before: list[int]
    after: list[int]


class Space:
    """The events of a network as relations, for one order of its variables."""

    def __init__(self, network: Network, order: Sequence[int], budget: Budget) -> None:
        self.network = network
        self.budget = budget
        self.order = order
        self.level_of = [0] * len(network.sizes)
        for level, variable in enumerate(order, 1):
            self.level_of[variable] = level
        sizes = [0, *[network.sizes[variable] for variable in order]]
        self.sets = Sets(len(order), budget)
        self.relations = make = Relations(sizes, self.level_of, budget, network.states)
        self._codes = [party and make.code(*party) for party in network.parties]
        self._commands = {port: make.command(*own[:2]) for port, own in network.effects.items()}
        for port, command in self._commands.items():
            self._codes[port] = make.code_of(command)
        self._reactions: dict[Reaction, Relation] = {}
        self._plain = Saturation(self.sets, {})

    @cached_property
    def steps(self) -> _Weighted:
        return self.merged([event for event in self.network.events if event.letters])

    @cached_property
    def silent(self) -> _Weighted:
        return self.merged([event for event in self.network.events if not event.letters])

    @cached_property
    def epsilon_events(self) -> _Weighted:
        return self.merged(self.network.epsilon_events)

    @cached_property
    def opening(self) -> Relation:
        return self.relations.of_chains([self._chain(Event(self.network.opening))])

    @cached_property
    def initial(self) -> Edge:
        return self.sets.single([0, *[self.network.initial[variable] for variable in self.order]])

    def _chain(self, event: Event) -> Chain:
        ports = event.letters.required if event.letters else ()
        self.budget.tick(1 + len(event.moves) // 4 + len(ports) // 32)
        codes = [self.relations.code(*move) for move in event.moves.items()]
        if event.letters and self._commands:
            codes += self._optional_commands(event.letters)
        return tuple(sorted([*filter(None, map(self._codes.__getitem__, ports)), *codes]))

    def _optional_commands(self, letters: Interactions) -> list[int]:
        """For each instance with data that may take part: that it takes a port, or stays out."""
        make, by_instance = self.relations, dict[range, list[Relation]]()
        for port in self.budget.each(letters.optional):
            if port in self._commands:
                variables = self.network.states.variables_of(port)
                by_instance.setdefault(variables, [IDENTITY]).append(self._commands[port])
        return [make.code_of(make.lazy_union(own)) for own in by_instance.values()]

    def _reaction(self, reaction: Reaction) -> Relation:
        make = self.relations
        if reaction not in self._reactions:
            self._reactions[reaction] = make.any_of(
                [
                    make.composed(make.condition(condition), make.move(reaction.variable, pairs))
                    for condition, pairs in reaction.cases
                ]
            )
        return self._reactions[reaction]

    def merged(self, events: Iterable[Event]) -> _Weighted:
        """Make one relation of the events that have one weight, top level and conditions."""
        make = self.relations
        groups: dict[tuple[Any, ...], list[Chain]] = {}
        for event in events:
            before, after = make.condition(event.before), make.condition(event.after)
            reactions = sorted(map(self._reaction, event.reactions), key=lambda r: r.level)
            later = IDENTITY
            for relation in (*reactions, after):
                later = make.composed(later, relation)
            own = self._chain(event)
            top = max(make.top(own), before.level, later.level)
            groups.setdefault((top, event.weight, before, later), []).append(own)
        found: _Weighted = []
        lazy: dict[tuple[int, Number], list[Relation]] = {}
        for (top, weight, before, later), chains in groups.items():
            for moves in self._united(chains):
                relation = make.composed(before, make.composed(moves, later))
                if relation.is_lazy:
                    lazy.setdefault((top, weight), []).append(relation)
                else:
                    found.append((weight, relation))
        return found + [(weight, make.lazy_union(own)) for (_, weight), own in lazy.items()]

    def _united(self, chains: list[Chain]) -> list[Relation]:
        """Unite events in one relation, unless that needs a node for each subset of them."""
        with self.budget.allowance(work=_WORK_TO_UNITE * (len(chains) + max(map(len, chains)))):
            return [self.relations.of_chains(chains)]
        return [self.relations.of_chains([own]) for own in sorted(chains)]

    def image(self, edge: Edge, relation: Relation) -> Edge:
        if not edge or relation is EMPTY:
            return 0
        return self._plain.image(edge, relation, self.sets.height)

    @cached_property
    def stuck(self) -> LevelwiseImage:
        """Keeps the vectors where the formula can go on and no step can be taken."""
        make = self.relations
        offered = self._backward_closure(make.condition(joined(self.network.offers, every=False)))
        enabled = self._enabled_later() if self.silent else self._enabled(self.steps)
        conditions = [offered, *map(make.complement, enabled)]
        return LevelwiseImage(self.sets, by_level((0, each) for each in conditions), every=True)

    def _enabled(self, steps: _Weighted) -> list[Relation]:
        return [self.relations.domain(relation) for _, relation in steps]

    def _enabled_later(self) -> list[Relation]:
        """The vectors in which a step can be taken after some silent events."""
        make, enabled = self.relations, self._enabled(self.steps)
        if not make.has_lazy_nodes:
            return [self._backward_closure(make.any_of(enabled))]
        # The closure needs canonical nodes. It is taken of the control alone, which has them.
        components = len(self.network.states.variables)
        by_control: dict[tuple[Any, ...], list[Event]] = {}
        for event in filter(attrgetter("letters"), self.network.events):
            own = tuple([move for move in event.moves.items() if move[0] >= components])
            others = {v: pairs for v, pairs in event.moves.items() if v < components}
            by_control.setdefault(own, []).append(event._replace(moves=others))
        found = []
        for moves, events in by_control.items():
            (control,) = self._enabled(self.merged([Event(dict(moves))]))
            data = self._enabled(self.merged(events))
            found.append(make.composed(self._backward_closure(control), make.any_of(data)))
        return found

    def _backward_closure(self, condition: Relation) -> Relation:
        """The backward ε-closure: the vectors from which silent events lead to the condition."""
        make, before = self.relations, None
        while condition is not before:
            before = condition
            for _, relation in self.silent:
                condition = make.union(condition, make.domain(make.composed(relation, condition)))
        return condition


def by_level(relations: Iterable[tuple[int, Relation]]) -> ByLevel:
    found: ByLevel = {}
    for cost, relation in relations:
        found.setdefault(max(1, relation.level), []).append((cost * UNIT, relation))
    return found


class Exploration:
    """Finds the reachable set. Without a price that is quicker, but no way can be traced.

    With `layered` it goes breadth first, a step further for each `deepen`.
    """

    def __init__(self, space: Space, price: Price | None = None, *, layered: bool = False) -> None:
        self._layers: Edge = 0
        self._space = space
        self._price = price = price or (lambda _: 0)
        sets, self._height = space.sets, space.sets.height
        steps = [(price(weight), relation) for weight, relation in space.steps]
        silent = [(0, relation) for _, relation in space.silent]
        epsilon_events = [(0, relation) for _, relation in space.epsilon_events]
        self._preparing = Saturation(sets, by_level(silent))
        self._stepping = LevelwiseImage(sets, by_level(steps), every=False)
        self._saturation = Saturation(
            sets, by_level(steps * (not layered) + silent + epsilon_events)
        )

    @property
    def _ready(self) -> Edge:
        return self._preparing.closure(self._space.initial, self._height)

    @property
    def _first(self) -> Edge:
        return self._space.image(self._stepping.of(self._ready, self._height), self._space.opening)

    @property
    def reached(self) -> Edge:
        """The vectors that one step or more lead to."""
        return self._layers or self._closed(self._first)

    def _closed(self, edge: Edge) -> Edge:
        return edge and self._saturation.closure(edge, self._height)

    def deepen(self) -> None:
        self._layers = self._closed(self.stepped)

    @property
    def stepped(self) -> Edge:
        """The vectors that are reached right after a step."""
        later = self.reached and self._stepping.of(self.reached, self._height)
        return self._space.sets.union(self._first, later)

    def way_to(self, targets: Edge, *, stepped: bool = False) -> list[Move]:
        """Trace a way to the cheapest target. Targets are part of `reached`, or of `stepped`."""
        space = self._space
        way: list[Move] = []
        vector, cost = space.sets.cheapest(targets), targets // UNIT
        events = space.network.events + space.network.epsilon_events
        relations: dict[int, Relation] = {}
        latest = 0
        while cost:
            space.budget.tick(len(vector) // 4)
            after = [vector[level] for level in space.level_of]
            later, first = (Sources(space.sets, e, vector) for e in (self.reached, self._ready))
            # The event that served last time has neighbours that are likely to serve now.
            for index in chain(range(latest, len(events)), range(latest)):
                event = events[index]
                if (stepped and not way and not event.letters) or not self._may_end(event, after):
                    continue
                if index not in relations:
                    relations[index] = space.merged([event])[0][1]
                rest = cost - (self._price(event.weight) if event.letters else 0)
                relation = relations[index]
                if not rest:
                    relation = space.relations.composed(relation, space.opening)
                if source := (later if rest else first).at_cost(rest, relation):
                    break
            else:
                raise AssertionError("a vector that was reached has no way to it")
            if event.letters:
                before = [source[level] for level in space.level_of]
                ends = (
                    map(space.network.unmerged, (before, after))
                    if event.letters.optional
                    else ([], [])
                )
                way.append(Move(event.letters, event.weight, *ends))
            vector, cost, latest = source, rest, index
        return way[::-1]

    def _may_end(self, event: Event, values: list[int]) -> bool:
        self._space.budget.tick()
        ports = event.letters.required if event.letters else ()
        parties = filter(None, map(self._space.network.parties.__getitem__, ports))
        moves = chain(parties, event.moves.items())
        effects = filter(None, map(self._space.network.effects.get, ports))
        if any(not e.low <= values[v] <= e.high for own in effects for v, e in own.updates):
            return False
        return all(any(b == values[variable] for _, b in pairs) for variable, pairs in moves)
