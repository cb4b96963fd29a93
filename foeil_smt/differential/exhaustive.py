"""Answers a case by giving every short word to the evaluator."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product
from math import prod
from typing import Any

from foeil_smt.budget import Budget
from foeil_smt.differential.cases import Case, parsed
from foeil_smt.limits import deep_recursion
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.semirings import add_all, semiring_named
from foeil_smt.logic.system import System

_MOST_WORDS = 1000


def by_evaluator(case: Case, timeout: float) -> dict[str, Any] | None:
    """The fields of the JSON that are compared, or None if there are too many words."""
    model, formulas = parsed(case)
    specification, options = model._specification, case.options
    system = System(specification.components, model.instances | options.get("instances", {}), {})
    lengths = range(options.get("min_length", 1), options["max_length"] + 1)
    alphabet_size = prod(len(ports) + 1 for ports in system.instances()) - 1
    if len(lengths) > _MOST_WORDS or sum(alphabet_size**n for n in lengths) > _MOST_WORDS:
        return None
    choices = product(*[[None, *ports] for ports in system.instances()])
    alphabet = [tuple(port for port in choice if port is not None) for choice in choices][1:]
    semiring = semiring_named(options.get("semiring", "boolean"))
    evaluator = Evaluator(specification.definitions, system, semiring, Budget(timeout))
    valued = (
        (length, [evaluator.value(formula, word) for formula in formulas])
        for length in lengths
        for word in product(alphabet, repeat=length)
    )
    with deep_recursion():
        if case.query in ("count", "total"):
            values = [value for _, (value,) in valued]
            total = sum(values) if case.query == "count" else add_all(semiring, values)
            return {"answer": "yes", "value": semiring.format(total)}
        if case.query == "optimize":
            values = [value for _, (value,) in valued if value != semiring.zero]
            best = sorted(values, reverse=options["goal"] == "max")[: options.get("top", 1)]
            return {"answer": "yes" if best else "no", "values": [*map(semiring.format, best)]}
        return _shortest_finds(case, valued)


def _shortest_finds(case: Case, valued: Iterator[tuple[int, list[Any]]]) -> dict[str, Any]:
    def is_find(values: list[Any]) -> bool:
        if case.query == "equiv":
            return bool(values[0] != values[1])
        return values == {"valid": [0], "implies": [1, 0]}.get(case.query, [1])

    finds = (length for length, values in valued if is_find(values))
    return found_lengths(case, list(islice(finds, case.options.get("limit", 1))))


def found_lengths(case: Case, lengths: list[int]) -> dict[str, Any]:
    yes = bool(lengths) == (case.query in ("sat", "words"))
    return {"answer": "yes" if yes else "no", "lengths": lengths}
