"""A query with its options checked: all that is needed to answer it, in another process too."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from math import inf, isfinite
from typing import Any, TypedDict

from foeil_smt.budget import Budget
from foeil_smt.errors import LimitError, UsageError, suggest
from foeil_smt.limits import DEFAULT_GROUND_SIZE, MAX_INSTANCES
from foeil_smt.logic.engine_interface import OPTIMISATIONS, Lengths, Tuning
from foeil_smt.logic.semirings import (
    BOOLEAN,
    FUZZY,
    MAX_PLUS,
    MIN_PLUS,
    NATURAL,
    RATIONAL,
    VITERBI,
    BuiltIn,
    Semiring,
    semiring_named,
)
from foeil_smt.logic.system import System
from foeil_smt.numerals import parse_number
from foeil_smt.syntax.resolver import Specification

ENGINES = ("auto", "automata", "smt", "both")
DEFAULT_TIMEOUT = 60
_LONGEST_BOUND = 10**15
_OPTIMISED_WITHOUT_A_BOUND = [
    (MIN_PLUS, "min"),
    (MAX_PLUS, "max"),
    (VITERBI, "max"),
    (FUZZY, "max"),
]


class MissingBound(UsageError):
    """The query cannot be asked about all lengths."""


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
    instances: Mapping[str, int] | None
    weights: Mapping[str, Any] | None
    disable: Iterable[str] | None
    explain: bool | None
    progress: Callable[[dict[str, Any]], None] | None


@dataclass
class Request:
    query: str
    formulas: tuple[str, ...]
    instances: dict[str, int]
    weights: dict[tuple[str, str], Any]
    semiring: Semiring[Any] = BOOLEAN
    lengths: Lengths = field(default_factory=Lengths)
    engine: str = "auto"
    tuning: Tuning = field(default_factory=Tuning)
    timeout: float = DEFAULT_TIMEOUT
    already_spent: float = 0
    max_memory: float | None = None
    max_ground_size: int = DEFAULT_GROUND_SIZE
    explain: bool = True
    progress: Callable[[dict[str, Any]], None] | None = None
    goal: str | None = None
    limit: int | None = None
    """How many words `words` or `optimize` should return."""
    cover: bool = False
    format: str | None = None
    check: int | None = None
    """The index of the model's check that the formulas come from, for places in its file."""
    word: Any = None
    trace: str | os.PathLike[str] | None = None

    @property
    def weighted(self) -> bool:
        return self.semiring is not BOOLEAN or self.query in ("optimize", "value", "total")

    def system(self, specification: Specification) -> System:
        return System(specification.components, self.instances, self.weights)

    def budget(self) -> Budget:
        budget = Budget(self.timeout, self.max_memory)
        budget.restart(self.already_spent)
        if report := self.progress:
            budget.watchers.append(lambda b: report({"stage": b.current_stage, **b.statistics()}))
        return budget


def apply_options(request: Request, options: Options, specification: Specification) -> Request:
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in options:
        _one_of(name, Options.__annotations__, "option")
    request.instances = request.instances | checked_instances(given.get("instances"), specification)
    request.weights = request.weights | checked_weights(given.get("weights"), specification)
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
    request.progress = given.get("progress")
    if not callable(request.progress or print):
        raise UsageError(f"progress must be a function, not {request.progress!r}")
    request.semiring = _semiring(request, given.get("semiring"), specification)
    _require_answerable(request)
    return request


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


def _one_of(name: Any, known: Iterable[str], what: str) -> str:
    name = unicodedata.normalize("NFC", str(name))
    if name not in known:
        raise UsageError(f"unknown {what} '{name}'", hint=suggest(name, known, f"{what}s"))
    return str(name)


def _entries(mapping: Any, what: str) -> Iterable[tuple[Any, Any]]:
    if mapping is not None and not isinstance(mapping, Mapping):
        raise UsageError(f"{what} must be a dictionary, not {mapping!r}")
    return mapping.items() if mapping else ()


def checked_instances(counts: Any, specification: Specification) -> dict[str, int]:
    checked = {}
    for written, count in _entries(counts, "instances"):
        name = _one_of(written, specification.components, "component type")
        checked[name] = positive(count, f"the number of instances of {name}")
        if count > MAX_INSTANCES:
            raise LimitError(
                f"{name}={count} is past the limit of {MAX_INSTANCES:,} instances of a type"
            )
    return checked


def checked_weights(weights: Any, specification: Specification) -> dict[tuple[str, str], Any]:
    checked = {}
    for written, weight in _entries(weights, "weights"):
        type_name, dot, port = str(written).partition(".")
        if not dot or "[" in type_name:
            hint = "a weight belongs to the port of every instance: write Type.port"
            raise UsageError(f"cannot set the weight of '{written}'", hint=hint)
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
    return Tuning(**dict.fromkeys(OPTIMISATIONS if "all" in names else names, False))


def _semiring(request: Request, chosen: Any, specification: Specification) -> Semiring[Any]:
    if chosen is not None and not isinstance(chosen, Semiring):
        if not isinstance(chosen, str):
            raise UsageError(f"a semiring is a name or an instance of Semiring, not {chosen!r}")
        chosen = semiring_named(chosen)
    semiring: Semiring[Any] | None = chosen
    if request.query == "equiv" or request.format == "dot":
        return semiring or BOOLEAN
    if not (request.goal or request.query in ("value", "total") or request.format == "att"):
        return BOOLEAN
    if semiring is None and specification.semiring:
        return semiring_named(specification.semiring.name)
    return semiring or (MAX_PLUS if request.goal == "max" else MIN_PLUS)


def _require_answerable(request: Request) -> None:
    query, semiring = request.query, request.semiring
    if request.goal and not isinstance(semiring, BuiltIn):
        raise UsageError(
            f"cannot optimise in the semiring {semiring.name}: its values have no known order",
            hint="use a built-in semiring, or ask for value, total or equiv",
        )
    if query == "equiv" and not isinstance(semiring.one, Hashable):
        raise UsageError(f"equiv needs hashable values, which those of {semiring.name} are not")
    if request.lengths.bounded:
        return
    why = None
    if query in ("count", "total"):
        why = f"{query} needs a bound, as there may be infinitely many words"
    elif query == "equiv" and not (semiring.finite_lattice or semiring in (NATURAL, RATIONAL)):
        why = f"equiv in {semiring.name} needs a bound, as it is undecidable in general"
    elif query == "optimize" and (semiring, request.goal) not in _OPTIMISED_WITHOUT_A_BOUND:
        why = (
            f"optimize --{request.goal} in {semiring.name} needs a bound: all lengths can be "
            "searched only for --min in min-plus and --max in max-plus, viterbi and fuzzy, "
            "where a word is as good as its best derivation"
        )
    if why:
        raise MissingBound(why, hint="give --max-length N (-n N; max_length=N in Python)")
