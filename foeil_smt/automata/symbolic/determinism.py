"""Whether a word settles the control variables, so that a state says which steps are enabled."""

from __future__ import annotations

from foeil_smt.automata.symbolic.network import Event, Interactions, Network
from foeil_smt.support.budget import Budget
from foeil_smt.support.portfolio import Declined


def require_determinism(network: Network, budget: Budget) -> None:
    """Declines if an event is silent, or if two that may share a letter move the control apart."""
    by_port: dict[int, list[tuple[Event, Interactions]]] = {}
    for event in network.events:
        if not event.letters:
            raise Declined("a shuffle stands inside the formula")
        for port in (*event.letters.required, *event.letters.optional):
            by_port.setdefault(port, []).append((event, event.letters))
    for event in network.events:
        assert event.letters
        rarest = min([by_port[port] for port in event.letters.required], key=len)
        for other, letters in budget.each(rarest):
            if _may_share(event.letters, letters) and _diverge(event, other):
                raise Declined("a step can be matched in two ways")


def _may_share(first: Interactions, second: Interactions) -> bool:
    return all(
        [
            set(one.required) <= {*other.required, *other.optional}
            for one, other in ((first, second), (second, first))
        ]
    )


def _diverge(first: Event, second: Event) -> bool:
    """Each event moves the control variable of its own part, unless that has one value."""
    if first.moves.keys() != second.moves.keys():
        return True
    tables = [(dict(pairs), second.moves[variable]) for variable, pairs in first.moves.items()]
    return any([table.get(a, b) != b for table, pairs in tables for a, b in pairs])
