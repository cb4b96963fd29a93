"""Differential testing from Python, and its generators as Hypothesis strategies."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import TYPE_CHECKING, TypeVar

from foeil_smt.api.model import Model, loads
from foeil_smt.differential.cases import Case
from foeil_smt.differential.families.mix import bounded_case
from foeil_smt.differential.generator import WEIGHTS, FormulaMaker, random_model
from foeil_smt.differential.runner import difftest, register_engine
from foeil_smt.errors import UsageError
from foeil_smt.logic.semirings import semiring_named
from foeil_smt.syntax.printer import print_formula

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = ["Case", "cases", "difftest", "formulas", "models", "register_engine"]

T = TypeVar("T")


def cases() -> SearchStrategy[Case]:
    """Queries on small models, as `difftest` makes them. Each has a `max_length`."""
    return _drawn(bounded_case)


def models(semiring: str = "boolean") -> SearchStrategy[str]:
    """The texts of small models whose weights lie in `semiring`."""
    name = semiring_named(semiring).name
    return _drawn(lambda random: random_model(random, name)[0])


def formulas(
    model: Model | str, semiring: str = "boolean", max_size: int = 8
) -> SearchStrategy[str]:
    """The texts of closed formulas over a model or its text, with numbers in `semiring`."""
    loaded = model if isinstance(model, Model) else loads(model)
    components = list(loaded._specification.components.values())
    name = semiring_named(semiring).name

    def make(random: Random) -> str:
        maker = FormulaMaker(random, components, loaded.instances, WEIGHTS[name])
        return print_formula(maker.formula(1 + random.randrange(max_size), named=maker.chance(30)))

    return _drawn(make)


def _drawn(make: Callable[[Random], T]) -> SearchStrategy[T]:
    try:
        from hypothesis import strategies
    except ImportError:
        hint = "install the extra foeil-smt[strategies]"
        raise UsageError("the strategies need hypothesis", hint=hint) from None
    return strategies.randoms(use_true_random=False).map(make)
