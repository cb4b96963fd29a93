"""Any small formula over a few ports, with most cases within the evaluator's reach."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from foeil_smt.differential.behaviour import random_behaviour
from foeil_smt.differential.cases import Case
from foeil_smt.differential.data.formulas import random_data
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.generator import Generated, random_model, random_query, related
from foeil_smt.differential.triviality import substantial
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.kinds.deadlock import Deadlockfree
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_formula

_WORDS_WORTH_TRYING = 200


def case(random: Random) -> Case:
    return _case(random, random_model, *random_query(Dice(random)))


def behaviour_case(random: Random) -> Case:
    return _case(random, random_behaviour, *random_query(Dice(random), of_runs=True))


def data_case(random: Random) -> Case:
    return _case(random, random_data, *random_query(Dice(random), of_runs=True))


def endless_case(random: Random) -> Case:
    return _without_bound(random, random_behaviour)


def endless_data_case(random: Random) -> Case:
    return _without_bound(random, random_data)


def _without_bound(random: Random, generate: Callable[[Random, str], Generated]) -> Case:
    """For the engines' proofs."""
    query = Dice(random).pick(("sat", "valid", "implies", "implies", "equiv", "deadlockfree"))
    drawn = _case(random, generate, query, {})
    return replace(drawn, options={k: v for k, v in drawn.options.items() if k != "max_length"})


def _case(
    random: Random, generate: Callable[[Random, str], Generated], name: str, options: dict[str, Any]
) -> Case:
    query = QUERIES[name]
    model, maker, letters = generate(random, options.get("semiring", "boolean"))
    options |= _bounds(maker, letters, weighted="semiring" in options)

    def draw() -> Case:
        size = maker.pick((3, 4, 5, 6, 7, 9))
        formulas = [maker.formula(size, named=maker.chance(70 if letters > 8 else 35))]
        if query.operands == 2:
            one_sided = not query.is_find([0, 1])
            formulas.append(related(formulas[0], maker, independent=one_sided))
        elif isinstance(query, Deadlockfree) and maker.chance(30):
            formulas.append(maker.formula(3))
        elif query.is_find([0]) and maker.chance(70):
            # Few formulas hold for every word of one step, but many fail for all of them.
            formulas = [tree.Unary("not", formulas[0])]
        return Case(model, name, tuple(map(print_formula, formulas)), options)

    return substantial(draw, maker)


def _bounds(dice: Dice, letters: int, *, weighted: bool) -> dict[str, Any]:
    longest = max(n for n in range(7) if n <= 3 or letters**n <= _WORDS_WORTH_TRYING)
    if letters > 8 and not weighted:
        longest = dice.pick((4, 5, 6))
    least = {"min_length": dice.pick(range(2, longest + 1))} if dice.chance(12) else {}
    return {"max_length": longest, **least}
