"""The keyword options of a query, and their checking."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import inf, isfinite
from typing import Any, TypedDict

from foeil_smt.logic.engine_interface import OPTIMISATIONS, Lengths, Tuning
from foeil_smt.logic.semirings import (
    Semiring,
    semiring_named,
)
from foeil_smt.queries.requests.request import DEFAULT_TIMEOUT, OpenRange, Request
from foeil_smt.support.errors import LimitError, UsageError, suggest
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE, MAX_INSTANCES
from foeil_smt.support.numerals import parse_number
from foeil_smt.syntax.interpreter import Value
from foeil_smt.syntax.resolver import Specification

ENGINES = ("auto", "automata", "smt", "both")
_LONGEST_BOUND = 10**15


class Options(TypedDict, total=False):
    """The keyword options that every query takes. None means the default."""

    max_length: int | None
    min_length: int | None
    length: int | None
    semiring: str | Semiring[Any] | None
    engine: str | None
    timeout: float | None
    max_memory: float | None
    max_ground_size: int | None
    instances: Mapping[str, int | str] | None
    weights: Mapping[str, Any] | None
    constants: Mapping[str, Any] | None
    disable: Iterable[str] | None
    explain: bool | None
    strict: bool | None
    any_word: bool | None
    certificate: bool | None
    progress: Callable[[dict[str, Any]], None] | None


def apply_options(
    request: Request, options: Options, specification: Specification
) -> Semiring[Any] | None:
    """Check the options and set them in the request.

    The semiring is returned instead, as its meaning depends on the query.
    """
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in options:
        _one_of(name, Options.__annotations__, "option")
    request.set_counts(checked_instances(given.get("instances"), specification))
    request.weights = request.weights | checked_weights(given.get("weights"), specification)
    request.constants = request.constants | checked_constants(given.get("constants"), specification)
    request.lengths = _lengths(given)
    request.engine = _one_of(given.get("engine", "auto"), ENGINES, "engine")
    request.timeout = amount(given.get("timeout", DEFAULT_TIMEOUT), "the timeout")
    if "max_memory" in given:
        request.max_memory = amount(given["max_memory"], "the memory limit")
    size = given.get("max_ground_size", DEFAULT_GROUND_SIZE)
    request.max_ground_size = positive(size, "the ground size limit")
    disabled = given.get("disable", ())
    request.tuning = _tuning(disabled if isinstance(disabled, list | tuple | set) else [disabled])
    request.explain = bool(given.get("explain", True))
    request.strict = bool(given.get("strict", False))
    request.any_word = bool(given.get("any_word", False))
    request.certificate = given.get("certificate", False)
    if not isinstance(request.certificate, bool):
        raise UsageError(
            f"certificate must be True or False, not {request.certificate!r}",
            hint="to write it to a file, use result.save_certificate(path)",
        )
    request.progress = given.get("progress")
    if not callable(request.progress or print):
        raise UsageError(f"progress must be a function, not {request.progress!r}")
    return _semiring(given.get("semiring"))


def positive(value: Any, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise UsageError(f"{what} must be a whole number, 1 or more, not {value!r}")
    if value > _LONGEST_BOUND:
        raise LimitError(f"{what} is past the limit of 10^15")
    return value


def amount(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
        raise UsageError(f"{what} must be a number, 0 or more (0 for none), not {value!r}")
    return 0 if value > _LONGEST_BOUND else value


def _normalised(name: Any) -> str:
    return unicodedata.normalize("NFC", str(name))


def _one_of(name: Any, known: Iterable[str], what: str) -> str:
    name = _normalised(name)
    if name not in known:
        raise UsageError(f"unknown {what} '{name}'", hint=suggest(name, known, f"{what}s"))
    return str(name)


def _entries(mapping: Any, what: str) -> Iterable[tuple[Any, Any]]:
    if mapping is not None and not isinstance(mapping, Mapping):
        raise UsageError(f"{what} must be a dictionary, not {mapping!r}")
    return mapping.items() if mapping else ()


def checked_instances(counts: Any, specification: Specification) -> dict[str, int | OpenRange]:
    checked: dict[str, int | OpenRange] = {}
    for written, count in _entries(counts, "instances"):
        name = _one_of(written, specification.components, "component type")
        least = (
            re.fullmatch(r"\s*([0-9]{1,15})\s*\.\.\s*", count) if isinstance(count, str) else None
        )
        if isinstance(count, str) and ".." in count and not least:
            hint = f"write {name}=1.. for every count, or put a closed range in a check"
            raise UsageError(f"cannot read the range {name}={count[:60]}", hint=hint)
        count = positive(int(least[1]) if least else count, f"the number of instances of {name}")
        checked[name] = OpenRange(count) if least else count
        if count > MAX_INSTANCES:
            raise LimitError(
                f"{name}={count} is past the limit of {MAX_INSTANCES:,} instances of a type"
            )
    return checked


def checked_constants(constants: Any, specification: Specification) -> dict[str, Value]:
    entries = _entries(constants, "constants")
    return specification.checked_constants({_normalised(name): value for name, value in entries})


def checked_weights(weights: Any, specification: Specification) -> dict[tuple[str, str], Any]:
    checked = {}
    for written, weight in _entries(weights, "weights"):
        type_name, dot, port = str(written).partition(".")
        if not dot or "[" in type_name:
            hint = "a weight belongs to the port of every instance: write Type.port"
            raise UsageError(f"cannot set the weight of '{written}'", hint=hint)
        if "[" in port:
            hint = (
                f"write {type_name}.{port.partition('[')[0]} for all its values, "
                "or declare the weight as an entry of a constant table and set that"
            )
            raise UsageError(f"cannot set the weight of '{written}' alone", hint=hint)
        type_name = _one_of(type_name, specification.components, "component type")
        ports = [p.name for p in specification.components[type_name].ports]
        port = _one_of(port, ports, f"{type_name} port")
        try:
            if isinstance(weight, float | Decimal) and isfinite(weight):
                # By its digits: the float 0.9 means nine tenths.
                weight = Fraction(str(weight))
            elif isinstance(weight, str | float | Decimal | bool | None):
                weight = parse_number(str(weight))
        except ValueError as error:
            raise UsageError(f"the weight of {written}: {error}") from None
        checked[type_name, port] = weight
    return checked


def _lengths(given: dict[str, Any]) -> Lengths:
    if "length" in given:
        if "max_length" in given or "min_length" in given:
            raise UsageError("give either --length, or --min-length and --max-length")
        return Lengths(positive(given["length"], "the length"), given["length"])
    least = positive(given.get("min_length", 1), "the least length (--min-length)")
    most = inf
    if "max_length" in given:
        most = positive(given["max_length"], "the greatest length (--max-length)")
    if least > most:
        raise UsageError(f"--min-length {least} is more than --max-length {most}")
    return Lengths(least, most)


def _tuning(disabled: Iterable[str]) -> Tuning:
    names = [
        _one_of(str(n).replace("-", "_"), (*OPTIMISATIONS, "all"), "optimisation") for n in disabled
    ]
    return Tuning.without(OPTIMISATIONS if "all" in names else names)


def _semiring(chosen: Any) -> Semiring[Any] | None:
    if not isinstance(chosen, str | Semiring | None):
        raise UsageError(f"a semiring is a name or an instance of Semiring, not {chosen!r}")
    return semiring_named(chosen) if isinstance(chosen, str) else chosen
