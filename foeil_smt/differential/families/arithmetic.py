"""One expression at every value of its variables: in a test, a guard, an assignment or a port.

The first step chooses the values, and its weight says which. So a wrong result for any of them
changes the number of words, their total or their best value.
"""

from __future__ import annotations

from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.data.expressions import (
    BOOL,
    NUMBER,
    ExpressionWriter,
    Operand,
    Vocabulary,
)
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.triviality import substantial

_RANGES = ("-2..2", "0..3", "-1..2", "1..4", "0..2", "-3..0", "2..6")
_QUERIES: tuple[tuple[str, dict[str, Any]], ...] = (
    *[("words", {"limit": 30, "max_length": 3})] * 3,
    *[("total", {"semiring": "natural", "max_length": 3})] * 2,
    ("optimize", {"semiring": "max-plus", "goal": "max", "max_length": 3}),
    ("optimize", {"semiring": "min-plus", "goal": "min"}),
    ("sat", {}),
    *[("states", {})] * 2,
)


def case(random: Random) -> Case:
    dice = Dice(random)
    query, options = dice.pick(_QUERIES)

    def draw() -> Case:
        model, formula = _model_and_formula(dice)
        return Case(model, query, (formula,), options)

    return substantial(draw, dice)


def _model_and_formula(dice: Dice) -> tuple[str, str]:
    operands = [Operand("x", NUMBER, True), Operand("y", NUMBER, True)] * 2
    operands += [Operand("odd", BOOL, True), Operand("K", NUMBER)]
    vocabulary = Vocabulary(tuple(operands), {"A": [Operand("index({})", NUMBER)]}, ("row",))
    writer = ExpressionWriter(dice.random, vocabulary)
    condition = writer.condition(dice.pick((1, 2, 2, 3)))
    number = writer.number(dice.pick((1, 2, 2, 3)), dice.pick("xy"))
    told = "#(work) * #(tell)"
    effect, steps = dice.pick(
        (
            ("", f"(#(work) & {{{condition}}})"),
            ("", f"#(work when {condition})"),
            ("", f"(#(work) & !{{{condition}}})"),
            ("do x := y", f"(#(work when {condition}) & {{{writer.condition(1)}}})"),
            (f"when {condition}", "#(work)"),
            (f"do z := {number}", told),
            (f"do z := {number}", told),
            (f"do x := {writer.number(1)}; z := {number}", told),
            (f"do odd := {condition}; z := if odd then 1 else 0", told),
            ("", f"#(work) * #(guess[{number}])"),
        )
    )
    first, second = dice.pick(_RANGES), dice.pick(_RANGES[1:5])
    last = "tell[v: -4..7] = v + 5: worked -> told when v = z"
    if "guess" in steps:
        last = "guess[v: 0..2] = v + 5: worked -> told"
    model = (
        f"const K = {dice.pick(('2', '3', '-1', '1 / 2'))}\n"
        f"const row = [{', '.join(dice.some(('0', '1', '2', '-2', '5', '1 / 2'), 3))}]\n"
        f"component A {{\n  var x: {first}, var y: {second}, var z: -4..7, var odd: bool,\n"
        f"  set[a: {first}, b: {second}] = 7 * (a + 4) + (b + 2) * (b + 2): new -> ready\n"
        "    do x := a; y := b; odd := (a + b) % 2 = 1,\n"
        f"  work: ready -> worked {effect},\n  {last}\n}}\n"
    )
    return model, f"#(set) * {steps}"
