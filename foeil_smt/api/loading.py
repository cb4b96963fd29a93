"""Finds and reads a model file."""

from __future__ import annotations

import os

from foeil_smt.architectures import bundled_names, bundled_text
from foeil_smt.logic.semirings import semiring_named
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError, suggest
from foeil_smt.support.stack import on_a_full_stack
from foeil_smt.syntax.imports import read_text
from foeil_smt.syntax.resolver import Specification, read_model


def read_specification(path: str | os.PathLike[str], budget: Budget) -> Specification:
    """Read a model's file or, where no such file exists, the bundled architecture of that name."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"a model is named by a path, not by {path!r}")
    name = os.fspath(path)
    if name in bundled_names() and not os.path.isfile(name):
        return parse_specification(bundled_text(name), name, budget)
    if "\n" in name:
        raise UsageError("this is not a path", hint="to read a model from its text, use loads")
    if not os.path.lexists(name):
        bare = os.path.basename(name) == name
        stem = name.removesuffix(".foeil")
        hint = suggest(stem, bundled_names(), "bundled architectures") if bare else None
        if os.path.isfile(f"{name}.foeil"):
            hint = f"did you mean '{name}.foeil'?"
        raise UsageError(
            f"cannot read {name[:200]}: no such file or bundled architecture", hint=hint
        )
    return parse_specification(read_text(name, budget), name, budget)


def parse_specification(text: str, name: str, budget: Budget) -> Specification:
    if not isinstance(text, str):
        raise UsageError(f"a model's text must be a string, not {type(text).__name__}")
    specification = on_a_full_stack(lambda: read_model(text, name, budget))
    for choice in [specification.semiring, *[check.semiring for check in specification.checks]]:
        if choice:
            semiring_named(choice.name, choice.span.place)
    return specification
