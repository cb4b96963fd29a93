"""Numbers that steps count up and down: Petri nets, and ranges too wide to list.

The nets have no bound, and reach saturation and the SMT engine's invariants over numbers.
"""

from __future__ import annotations

from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

Arcs = dict[int, int]
"""By place, the tokens that a transition takes or puts."""

_CHEAPEST = {"semiring": "min-plus", "goal": "min"}


def net_case(random: Random) -> Case:
    """A place is an instance with a counter, or a variable of the one component."""
    dice = Dice(random)
    places, capacity = range(1, dice.pick((3, 3, 4)) + 1), dice.pick((2, 3, 3, 4))
    marking = [dice.pick((2, 1, capacity)), *[dice.pick((0, 0, 1)) for _ in places[1:]]]
    # A cycle through all places keeps the net going, and the other transitions disturb it.
    transitions = [({p: 1}, {p % len(places) + 1: 1}) for p in places][dice.chance(25) :]
    for _ in range(dice.pick((1, 1, 2))):
        first, second, third = dice.some(places, 3)
        transitions.append(
            dice.pick(
                (
                    ({first: 1, second: 1}, {third: 2}),
                    ({first: 2}, {second: 1, third: 1}),
                    ({first: 2}, {second: 1}),
                    ({first: 1}, {second: 1, third: 1}),
                    ({first: 1, second: 1}, {first: 1, third: 1}),
                )
            )
        )
    written = dice.pick((_place_by_instance, _place_by_variable))
    model, system, tokens = written(dice, capacity, marking, transitions)
    a, b = dice.some(tokens, 2)
    total = " + ".join(tokens)
    bad = dice.pick(
        (
            f"{total} > {sum(marking)}",
            f"{total} != {sum(marking)}",
            f"{a} + {b} > {dice.pick((2, 3, 4))}",
            f"{a} >= {capacity} & {b} > 0",
            f"{a} - {b} >= {dice.pick((2, 3))}",
            f"{a} * {b} > 2",
        )
    )
    return asked_of_a_system(dice, model, system, f"{{{bad}}}")


def _place_by_instance(
    dice: Dice, capacity: int, marking: list[int], transitions: list[tuple[Arcs, Arcs]]
) -> tuple[str, str, list[str]]:
    """The model, the system, and how to read each place."""
    guard = dice.pick(("", " when tokens >= taken"))
    model = (
        f"const start = {marking}\n"
        f"component P {{\n  var tokens: 0..{capacity} = start[self],\n"
        f"  fire[taken: 0..2, put: 0..2] = taken{guard}\n"
        "    do tokens := tokens - taken; tokens := tokens + put\n}\n"
        f"instances P = {len(marking)}\n"
    )
    steps = [
        ", ".join(f"P[{p}].fire[{taken.get(p, 0)}, {put.get(p, 0)}]" for p in sorted(taken | put))
        for taken, put in transitions
    ]
    tokens = [f"P[{number + 1}].tokens" for number in range(len(marking))]
    return model, f"({' | '.join(f'#({step})' for step in steps)})+", tokens


def _place_by_variable(
    dice: Dice, capacity: int, marking: list[int], transitions: list[tuple[Arcs, Arcs]]
) -> tuple[str, str, list[str]]:
    tokens = [f"m{number + 1}" for number in range(len(marking))]
    members = [f"var {m}: 0..{capacity} = {n}" for m, n in zip(tokens, marking, strict=True)]
    for number, (taken, put) in enumerate(transitions):
        needs = [f"m{place} >= {n}" for place, n in taken.items()]
        needs += [f"{dice.pick(tokens)} = 0"] * dice.chance(10)
        changes = [f"m{p} := m{p} + {put.get(p, 0)} - {taken.get(p, 0)}" for p in taken | put]
        weight = dice.pick((1, 2, 0, 3))
        members.append(f"t{number} = {weight} when {' & '.join(needs)} do {'; '.join(changes)}")
    steps = " | ".join(f"#(t{number})" for number in range(len(transitions)))
    return "component Net {\n  " + ",\n  ".join(members) + "\n}\n", f"({steps})+", tokens


def asked_of_a_system(dice: Dice, model: str, system: str, bad: str, **scope: Any) -> Case:
    """What a user asks of a system and a state test. Most of the questions have no bound."""
    reaches = f"{system} & eventually({bad})"
    asked: tuple[tuple[str, tuple[str, ...], dict[str, Any]], ...] = (
        *[("implies", (system, f"never({bad})"), {})] * 5,
        ("implies", (system, f"always({bad} -> not nextstep({bad}))"), {}),
        *[("deadlockfree", (system,), {})] * 2,
        ("deadlockfree", (system, f"true? * {bad}"), {}),
        *[("states", (system,), {})] * 2,
        ("optimize", (reaches,), _CHEAPEST),
        ("optimize", (system,), {"semiring": "max-plus", "goal": "max", "max_length": 3}),
        ("count", (f"{system} & never({bad})",), {"max_length": 4}),
    )
    query, formulas, options = dice.pick(asked)
    return Case(model, query, formulas, options | scope)


def wide_case(random: Random) -> Case:
    """A few jumps through a range of up to 100,000 values, which must be encoded in binary."""
    dice = Dice(random)
    low, high = dice.pick(((0, 255), (0, 1000), (-300, 300), (100, 400), (-64, 63), (0, 99_999)))

    def value() -> int:
        return dice.pick((low, high, *[dice.pick(range(low, high + 1)) for _ in range(4)]))

    stride = dice.pick(range((high - low) // 8, (high - low) // 2))
    jumps = dice.some(
        (
            f"n := n + {stride}",
            f"n := n - {stride}",
            f"n := {high} - n + {low}",
            "n := 2 * n + 1",
            "n := div(n, 3)",
            "n := n / 2",
            f"n := (5 * n + 3) % {high}",
            f"n := min(n + {stride}, {high})",
            f"n := abs(n - {stride})",
            "m := m + 1; n := n * m",
            "m := n % 4; n := n + m",
            "n := div(n, m)",
        ),
        3,
    )
    ports = [
        f"{name} = {weight}{f' when n != {value()}' * dice.chance(20)} do {jump}"
        for name, weight, jump in zip("pqr", (1, 2, 4), jumps, strict=True)
    ]
    model = (
        f"component A {{\n  var n: {low}..{high} = {value()}, var m: 0..3 = 1,\n  "
        + ",\n  ".join(ports)
        + "\n}\n"
    )
    test = dice.pick(
        (
            f"n > {value()}",
            f"n <= {value()}",
            f"n % {dice.pick((2, 3, 7))} = 1",
            f"n > {value()} & n < {value()} + {stride}",
            f"n + {stride} * m >= {value()}",
        )
    )
    step = dice.pick(("#(r)", f"#(r when {test})"))
    system = f"(#(p) | #(q) | {step})"
    asked: tuple[tuple[str, str, dict[str, Any]], ...] = (
        *[("words", f"{system}^2..3 & true * {{{test}}}", {"limit": 12})] * 2,
        ("sat", f"{system}+ & true * {{{test}}} * !{{{test}}}", {}),
        ("optimize", f"{system}+ & true * {{{test}}}", {"semiring": "max-plus", "goal": "max"}),
        ("total", f"{system}+ & always({{{test}}})", {"semiring": "natural"}),
        ("deadlockfree", f"{system}^3", {}),
    )
    query, formula, options = dice.pick(asked)
    return Case(model, query, (formula,), options | {"max_length": 3})
