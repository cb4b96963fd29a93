"""A Boolean term as the smallest table that reads a word without a guess."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from foeil_smt.logic.terms import FALSE, Term, step_tests
from foeil_smt.smt.residuals.remainders import Remainder, Remainders


class Recogniser(NamedTuple):
    """It starts in row 0. From every row a word can be completed; other steps have no entry."""

    rows: list[dict[int, Term]]
    """For each row that a step can lead to, the test that such a step passes."""
    accepting: list[int]


def recogniser(
    term: Term, remainders: Remainders, most_kinds: int | None = None, most_rows: int | None = None
) -> Recogniser | None:
    """None if it would pass either limit on the way."""
    if term is FALSE:
        return Recogniser([{}], [])
    steps, tests = remainders.steps, step_tests([term])
    found = list(islice(steps.kinds(tests, steps.alphabet(term)), most_kinds and most_kinds + 1))
    if most_kinds and len(found) > most_kinds:
        return None
    outcomes: list[dict[Term, bool]] = [{} for _ in found]
    # In this order, terms that differ only in their instances get the same table.
    kinds = sorted(
        zip(found, outcomes, strict=True),
        key=lambda kind: [steps.holds(test, *kind) for test in tests],
    )
    known: list[dict[Term, Remainder]] = [{} for _ in kinds]
    states: list[Remainder] = [(False, term), (False, FALSE)]
    numbers, targets = {state: i for i, state in enumerate(states)}, []
    for _, rest in states:
        row = []
        for (step, tested), cache in zip(kinds, known, strict=True):
            remainders.budget.tick()
            state = remainders.after(rest, step, tested, cache)
            if state not in numbers:
                numbers[state] = len(states)
                states.append(state)
            row.append(numbers[state])
        targets.append(row)
        if most_rows and len(states) > most_rows:
            return None
    blocks = _indistinguishable([ends for ends, _ in states], targets, remainders)
    labels = [remainders.kind_of(step, tests) for step, _ in kinds]
    order, places, rows = [0], {blocks[0]: 0}, []
    for member in order:
        ways: dict[int, list[Term]] = {}
        for label, target in zip(labels, targets[member], strict=True):
            if blocks[target] != blocks[1]:
                if blocks[target] not in places:
                    places[blocks[target]] = len(order)
                    order.append(target)
                ways.setdefault(places[blocks[target]], []).append(label)
        rows.append({place: remainders.terms.either(*ways[place]) for place in ways})
    return Recogniser(rows, [place for place, member in enumerate(order) if states[member][0]])


def _indistinguishable(
    accepting: list[bool], targets: list[list[int]], remainders: Remainders
) -> list[int]:
    """Moore's refinement: a number for each state, equal where they accept the same words."""
    blocks, count = [int(ends) for ends in accepting], 0
    while True:
        numbers: dict[tuple[int, ...], int] = {}
        blocks = [
            numbers.setdefault((block, *[blocks[target] for target in row]), len(numbers))
            for block, row in remainders.budget.each(zip(blocks, targets, strict=True))
        ]
        if len(numbers) == count:
            return blocks
        count = len(numbers)
