"""Which events can lie on a loop: each variable must be able to come back to its value."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from foeil_smt.automata.symbolic.network import Event, Network, Pairs
from foeil_smt.logic.exprs import ZERO, Expr
from foeil_smt.support.budget import Budget
from foeil_smt.support.graphs import component_numbers

Events = frozenset[int]
"""Indices of a network's events."""

_ANYTHING = -(2**70)
"""Stands between each value and each other, for a change that is not worked out."""
_STAYS = ((_ANYTHING, _ANYTHING),)
_MOST_VALUES = 2000


class LocalCycles:
    """Looks at one variable at a time, so it keeps at least the events of every real loop."""

    def __init__(self, network: Network, values: Sequence[Collection[int]], budget: Budget) -> None:
        """`values` has, for each variable, at least those that it can take."""
        self._network, self._values, self._budget = network, values, budget
        self._of_ports: dict[int, dict[int, Pairs]] = {}
        self._moves = [self._moves_of(event) for event in budget.each(network.events)]
        touching: dict[int, list[int]] = {}
        for index, moves in enumerate(self._moves):
            for variable in moves:
                touching.setdefault(variable, []).append(index)
        self._touching = {variable: frozenset(own) for variable, own in touching.items()}
        self._acyclic: dict[tuple[int, Events], list[int]] = {}

    def among(self, events: Events) -> Events:
        """Those that can be repeated for ever, if no others are taken."""
        live, doubtful = set(events), dict.fromkeys(self._touching)
        while doubtful:
            variable, _ = doubtful.popitem()
            key = variable, self._touching[variable] & live
            self._budget.tick(1 + len(key[1]) // 16)
            if key not in self._acyclic:
                self._acyclic[key] = self._on_no_cycle(*key)
            for index in self._acyclic[key]:
                live.remove(index)
                doubtful |= dict.fromkeys(self._moves[index])
        return frozenset(live)

    def _on_no_cycle(self, variable: int, events: Events) -> list[int]:
        moves = {index: self._moves[index][variable] for index in events}
        targets: dict[int, set[int]] = {}
        for pairs in set(moves.values()):
            self._budget.tick(1 + len(pairs) // 2)
            for a, b in pairs:
                targets.setdefault(a, set()).add(b)
        numbers = component_numbers(targets, lambda a: targets.get(a, ()))
        return [
            i for i, pairs in moves.items() if all([numbers[a] != numbers[b] for a, b in pairs])
        ]

    def _moves_of(self, event: Event) -> dict[int, Pairs]:
        moves = self._network.moves_of(event)
        for reaction in event.reactions:
            moves[reaction.variable] = sum([pairs for _, pairs in reaction.cases], ())
        if event.letters and self._network.effects:
            for port in event.letters.required:
                moves |= self._of_port(port)
            for port in event.letters.optional:
                moves |= {v: moves.get(v, _STAYS) + own for v, own in self._of_port(port).items()}
        return moves

    def _of_port(self, port: int) -> dict[int, Pairs]:
        if port not in self._of_ports:
            effect = self._network.effects.get(port)
            self._of_ports[port] = (
                {v: self._pairs(v, effect.guard, new) for v, new in effect.updates}
                if effect
                else {}
            )
        return self._of_ports[port]

    def _pairs(self, variable: int, guard: Expr, new: Expr) -> Pairs:
        exprs, values = self._network.states.exprs, self._values[variable]
        if len(values) > _MOST_VALUES:
            return _STAYS
        pairs = set()
        for a in values:
            self._budget.tick(3)
            if exprs.substitute(guard, {variable: a}) is not ZERO:
                value = exprs.substitute(new, {variable: a})
                pairs.add((a, _ANYTHING if value.variables else value.number))
        if any([b == _ANYTHING for _, b in pairs]):
            pairs.update([(_ANYTHING, b) for b in values])
        return tuple(sorted(pairs))
