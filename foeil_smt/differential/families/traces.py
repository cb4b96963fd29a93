"""A given word: a witness, often damaged. These reach `failed_at` and the monitor."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import Any

from foeil_smt.differential.behaviour import random_behaviour
from foeil_smt.differential.cases import Case, grounded
from foeil_smt.differential.data.formulas import random_data
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.families.machines import Machines
from foeil_smt.differential.families.protocols import Protocol
from foeil_smt.differential.generator import Generated, random_model
from foeil_smt.differential.triviality import short_word, substantial
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.logic.system import Letter, System
from foeil_smt.support.budget import Budget
from foeil_smt.syntax.printer import print_formula

_LONGEST = 6


def case(random: Random) -> Case:
    return _case(random, random_model, Protocol)


def run_case(random: Random) -> Case:
    """A word of a model with states, where a damaged word often does not run."""
    return _case(random, random_behaviour, Machines)


def data_case(random: Random) -> Case:
    return _case(random, random_data, None)


def _case(
    random: Random,
    generate: Callable[[Random, str], Generated],
    shaped: Callable[[Random], Protocol | Machines] | None,
) -> Case:
    dice = Dice(random)
    options: dict[str, Any] = {"semiring": dice.pick(list(BUILT_IN))} if dice.chance(30) else {}

    def draw() -> Case:
        if options or not shaped or dice.chance(50):
            model, maker, _ = generate(random, options.get("semiring", "boolean"))
            formula = print_formula(maker.formula(dice.pick((5, 7, 9)), named=dice.chance(50)))
        else:
            protocol = shaped(random)
            model, formula = protocol.model, f"{protocol.system()} & {protocol.rule()}"
        bounds = {"min_length": dice.pick((1, 2, 3, 4)), "max_length": _LONGEST - 1}
        return Case(model, "sat", (formula,), bounds)

    asked = substantial(draw, dice)
    system = grounded(asked, Budget()).system
    word = list(short_word(asked) or [_any_letter(dice, system)])
    if dice.chance(30 if options else 75):
        word = _damaged(word, dice, system)
    options |= {"word": system.spell_word(word), "max_length": _LONGEST}
    return Case(
        asked.model, "value" if "semiring" in options else "accepts", asked.formulas, options
    )


def _damaged(word: list[Letter], dice: Dice, system: System) -> list[Letter]:
    at = dice.pick(range(len(word)))
    before, step, after = word[:at], word[at], word[at + 1 :]
    damaged = (
        before + after,
        before,
        [*before, step, step, *after],
        [*before, *after[:1], step, *after[1:]],
        [*before, _any_letter(dice, system), *after],
        [*word, dice.pick(word)],
    )
    return dice.pick(damaged) or word


def _any_letter(dice: Dice, system: System) -> Letter:
    parties = dice.some(system.instances(), dice.pick((1, 1, 2)))
    return tuple(sorted(dice.pick(ports) for ports in parties))
