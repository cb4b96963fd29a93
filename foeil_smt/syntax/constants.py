"""Checks the values that a user gives for a model's constants."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError, UsageError, suggest
from foeil_smt.support.numerals import simplest
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax import parser
from foeil_smt.syntax.expression_tree import NUMBER, TRUTH, Sort
from foeil_smt.syntax.expressions import Context, ExpressionResolver
from foeil_smt.syntax.imports import source_of
from foeil_smt.syntax.interpreter import Interpreter, Value
from foeil_smt.syntax.names import Declarations, Names


def checked_constants(given: Mapping[str, object], model: Declarations) -> dict[str, Value]:
    """Each is a number, a `bool`, nested lists of these, or the text of one of the three."""
    if not isinstance(given, Mapping):
        raise UsageError("constants are given as a mapping", hint='write constants={"Terms": 3}')
    checked = {}
    for name, value in given.items():
        if name not in model.constants:
            hint = suggest(str(name), model.constants, "constants")
            if name in model.components:
                hint = f"{name} is a component type: write -r {name}=3, or instances= in Python"
            raise UsageError(f"unknown constant '{name}'", hint=hint)
        sort = model.constants[name].sort
        try:
            checked[name] = _value(_read(value, sort) if isinstance(value, str) else value, sort)
        except (ValueError, OverflowError, ModelError):
            message = f"the constant {name} is {sort}, so it cannot be {repr(value)[:60]}"
            example = "[" * sort.depth + ("3" if sort.kind == NUMBER.kind else "true")
            raise UsageError(message, hint=f"write {name}={example}{']' * sort.depth}") from None
    return checked


def _read(text: str, sort: Sort) -> object:
    budget, source = Budget(), source_of(text, "<constant>")
    with deep_recursion():
        written = parser.parse_constant(source, budget)
        typed = ExpressionResolver(budget).of_sort(
            written, sort, Context(Names(Declarations(source)), {})
        )
        return Interpreter({}).value(typed.expression, {})


def _value(value: object, sort: Sort) -> Value:
    if sort.depth and isinstance(value, list | tuple) and value:
        return tuple([_value(row, sort._replace(depth=sort.depth - 1)) for row in value])
    if sort == TRUTH and isinstance(value, bool):
        return value
    if sort == NUMBER and isinstance(value, float | Decimal):
        # It stands for the decimal that was typed, as arithmetic is exact.
        return simplest(Fraction(str(value)))
    if sort == NUMBER and isinstance(value, int | Fraction) and not isinstance(value, bool):
        return simplest(value)
    raise ValueError
