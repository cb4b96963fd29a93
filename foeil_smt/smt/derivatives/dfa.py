"""A Boolean term's minimal deterministic automaton, by derivatives and Moore's algorithm (1956)."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from foeil_smt.logic.terms import FALSE, Term, step_tests
from foeil_smt.smt.derivatives.brzozowski import Brzozowski, Derivative


class Dfa(NamedTuple):
    """A trim DFA with a row for each state. It starts in row 0, and dead ends have no entry."""

    rows: list[dict[int, Term]]
    """For each row that a step can lead to, the test that such a step passes."""
    accepting: list[int]


def minimal_dfa(
    term: Term,
    derivatives: Brzozowski,
    most_minterms: int | None = None,
    most_rows: int | None = None,
) -> Dfa | None:
    """The term's DFA, or None if it would pass either limit on the way."""
    if term is FALSE:
        return Dfa([{}], [])
    steps, tests = derivatives.steps, step_tests([term])
    found = list(
        islice(steps.minterms(tests, steps.alphabet(term)), most_minterms and most_minterms + 1)
    )
    if most_minterms and len(found) > most_minterms:
        return None
    outcomes: list[dict[Term, bool]] = [{} for _ in found]
    # In this order, terms that differ only in their instances get the same table.
    minterms = sorted(
        zip(found, outcomes, strict=True),
        key=lambda minterm: [steps.holds(test, *minterm) for test in tests],
    )
    known: list[dict[Term, Derivative]] = [{} for _ in minterms]
    states: list[Derivative] = [(False, term), (False, FALSE)]
    numbers, targets = {state: i for i, state in enumerate(states)}, []
    for _, rest in states:
        row = []
        for (step, tested), cache in zip(minterms, known, strict=True):
            derivatives.budget.tick()
            state = derivatives.after(rest, step, tested, cache)
            if state not in numbers:
                numbers[state] = len(states)
                states.append(state)
            row.append(numbers[state])
        targets.append(row)
        if most_rows and len(states) > most_rows:
            return None
    blocks = _indistinguishable([ends for ends, _ in states], targets, derivatives)
    labels = [derivatives.minterm_of(step, tests) for step, _ in minterms]
    order, places, rows = [0], {blocks[0]: 0}, []
    for member in order:
        ways: dict[int, list[Term]] = {}
        for label, target in zip(labels, targets[member], strict=True):
            if blocks[target] != blocks[1]:
                if blocks[target] not in places:
                    places[blocks[target]] = len(order)
                    order.append(target)
                ways.setdefault(places[blocks[target]], []).append(label)
        rows.append({place: derivatives.terms.either(*ways[place]) for place in ways})
    return Dfa(rows, [place for place, member in enumerate(order) if states[member][0]])


def _indistinguishable(
    accepting: list[bool], targets: list[list[int]], derivatives: Brzozowski
) -> list[int]:
    """Moore's refinement: a number for each state, equal where they accept the same words."""
    blocks, count = [int(ends) for ends in accepting], 0
    while True:
        numbers: dict[tuple[int, ...], int] = {}
        blocks = [
            numbers.setdefault((block, *[blocks[target] for target in row]), len(numbers))
            for block, row in derivatives.budget.each(zip(blocks, targets, strict=True))
        ]
        if len(numbers) == count:
            return blocks
        count = len(numbers)
