"""Differential testing from Python, and its generators as Hypothesis strategies."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from random import Random
from typing import TYPE_CHECKING, TypeVar

from foeil_smt.api.model import Model, loads
from foeil_smt.differential.behaviour import BehaviourMaker, random_behaviour
from foeil_smt.differential.cases import Case, is_basic
from foeil_smt.differential.data.formulas import random_data
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.families.mix import bounded_case
from foeil_smt.differential.generator import WEIGHTS, random_model
from foeil_smt.differential.runner import difftest, register_engine
from foeil_smt.logic.semirings import semiring_named
from foeil_smt.queries.requests.options import Options
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import FoeilError, UsageError
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.tree import Definition

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = ["Case", "cases", "difftest", "formulas", "models", "register_engine"]

T = TypeVar("T")


def cases(*, all_queries: bool = False, data: bool = False) -> SearchStrategy[Case]:
    """Queries on small models, as `difftest` makes them. Each has a `max_length`.

    With `all_queries` there are `accepts`, `value`, `deadlockfree`, `states` and covers too.
    With `data` some of the models have variables, constants and families of ports.
    """
    return _drawn(partial(bounded_case, data=data)).filter(
        lambda case: "max_length" in case.options and (all_queries or is_basic(case))
    )


def models(semiring: str = "boolean", *, data: bool = False) -> SearchStrategy[str]:
    """The texts of small models, with states or without, whose weights lie in `semiring`.

    With `data` some of them have variables, constants and families of ports.
    """
    name = semiring_named(semiring).name
    makers = [random_model, random_behaviour, *[random_data] * data]
    return _drawn(lambda random: Dice(random).pick(makers)(random, name).model)


def formulas(
    model: Model | str, semiring: str = "boolean", max_size: int = 8
) -> SearchStrategy[str]:
    """The texts of closed formulas over a model or its text, with numbers in `semiring`."""
    loaded = model if isinstance(model, Model) else loads(model)
    specification, name = loaded._specification, semiring_named(semiring).name
    templates = [specification.definitions[each] for each in specification.templates]
    usable = [each for each in templates if _fits(each, loaded, name)]

    def make(random: Random) -> str:
        maker = BehaviourMaker.over(random, specification, loaded.instances, WEIGHTS[name])
        maker.definitions += usable
        return print_formula(maker.formula(1 + random.randrange(max_size), named=maker.chance(30)))

    return _drawn(make)


def _fits(template: Definition, model: Model, semiring: str) -> bool:
    """Whether a definition with formula parameters can be used at these counts and weights."""
    binders = "".join(f"forall {p.name}: {p.type}. " for p in template.parameters if p.type)
    arguments = ", ".join(p.name if p.type else "any" for p in template.parameters)
    options: Options = {"semiring": semiring, "max_length": 1}
    try:
        request = model._request("total", [f"{binders}{template.name}({arguments})"], options)
        with deep_recursion():
            Question(model._specification, request, Budget(), [])
    except FoeilError:
        return False
    return True


def _drawn(make: Callable[[Random], T]) -> SearchStrategy[T]:
    try:
        from hypothesis import strategies
    except ImportError:
        hint = "install the extra foeil-smt[strategies]"
        raise UsageError("the strategies need hypothesis", hint=hint) from None
    return strategies.randoms(use_true_random=False).map(make)
