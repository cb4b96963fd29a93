"""A whole automaton, with numbered states, for export."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from foeil_smt.automata.derivatives.boolean import BooleanDerivatives
from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import Expression, Move
from foeil_smt.automata.guards import Guard, Guards, Label
from foeil_smt.automata.minimisation import coreachable, equivalence_classes
from foeil_smt.support.errors import LimitError

Arc = tuple[Label, Any, int]

# Minimisation may merge many states, so more are explored than may be written.
_EXPLORED_FOR_EACH_WRITTEN = 10


@dataclass
class Explicit:
    """A trim automaton: state 0 is initial, and every other lies on a path to a final state."""

    arcs: list[list[Arc]]
    final: list[bool]


def weighted_automaton(derivatives: Derivatives, root: Expression, max_states: int) -> Explicit:
    return _limited(_explore(derivatives, root, derivatives.all_moves, max_states), max_states)


def minimal_automaton(
    derivatives: BooleanDerivatives, root: Expression, max_states: int
) -> Explicit:
    """Determinise and minimise the automaton of a Boolean expression."""
    guards = derivatives.guards
    automaton = _explore(
        derivatives, root, lambda s: derivatives.moves_within(s, guards.everything), max_states
    )
    union = _Unions(guards)

    def row(state: int, classes: Sequence[Hashable]) -> dict[Any, Guard]:
        derivatives.budget.tick(1 + len(automaton.arcs[state]))
        by_class: dict[Hashable, list[Label]] = {}
        for label, _, target in automaton.arcs[state]:
            by_class.setdefault(classes[target], []).append(label)
        return {target: union.of(labels) for target, labels in by_class.items()}

    classes = equivalence_classes(automaton.final, lambda *at: frozenset(row(*at).items()))
    members = [classes.index(number) for number in range(max(classes) + 1)]
    merged: list[list[Arc]] = [[(g, 1, t) for t, g in row(s, classes).items()] for s in members]
    return _limited(Explicit(merged, [automaton.final[state] for state in members]), max_states)


class _Unions:
    """One guard for each set of letters, however it was put together."""

    def __init__(self, guards: Guards) -> None:
        self._guards = guards
        self._known: dict[frozenset[Label], Guard] = {}
        self._by_size: dict[int, list[Guard]] = {}

    def of(self, labels: list[Label]) -> Guard:
        guards, key = self._guards, frozenset(labels)
        if key not in self._known:
            named = guards.only([label for label in labels if not isinstance(label, Guard)])
            union = guards.join_all([named, *[x for x in labels if isinstance(x, Guard)]])
            alike = self._by_size.setdefault(guards.count(union), [])
            outside = guards.complement(union)
            same = next((g for g in alike if guards.is_empty(guards.meet(g, outside))), None)
            if same is None:
                alike.append(union)
            self._known[key] = same or union
        return self._known[key]


def _explore(
    derivatives: Derivatives,
    root: Expression,
    moves: Callable[[Expression], Iterable[Move]],
    max_states: int,
) -> Explicit:
    numbers, states = {root: 0}, [root]
    arcs: list[list[Arc]] = []
    for state in states:
        arcs.append([])
        for label, weight, target in moves(state):
            derivatives.budget.tick()
            if target not in numbers:
                numbers[target] = len(states)
                states.append(target)
                if len(states) > max_states * _EXPLORED_FOR_EACH_WRITTEN:
                    raise _too_many(max_states)
            arcs[-1].append((label, weight, numbers[target]))
    finals = [number for number, state in enumerate(states) if state.nullable]
    useful = coreachable([[target for _, _, target in own] for own in arcs], finals)
    kept = {old: new for new, old in enumerate(sorted(useful | {0}))}
    return Explicit(
        [[(x, w, kept[t]) for x, w, t in arcs[old] if t in useful] for old in kept],
        [states[old].nullable for old in kept],
    )


def _limited(automaton: Explicit, max_states: int) -> Explicit:
    if len(automaton.arcs) > max_states:
        raise _too_many(max_states)
    return automaton


def _too_many(max_states: int) -> LimitError:
    return LimitError(
        f"the automaton is past the limit of {max_states:,} states",
        hint="use fewer instances, or raise the limit with --max-states",
    )
