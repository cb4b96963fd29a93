"""The arguments and options that several commands share."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from foeil_smt.api.loading import read_specification
from foeil_smt.api.model import Model
from foeil_smt.architectures import bundled_names
from foeil_smt.logic.engine_interface import OPTIMISATIONS
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.queries.requests.options import ENGINES, amount
from foeil_smt.queries.requests.request import DEFAULT_TIMEOUT
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE
from foeil_smt.support.output import check_writable

F = TypeVar("F", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def unlisted(*names: str) -> Callable[[click.Command], click.Command]:
    """Keep shared options out of the help of a command that only refuses them with a reason."""

    def hide(command: click.Command) -> click.Command:
        for parameter in command.params:
            if isinstance(parameter, click.Option) and parameter.name in names:
                parameter.hidden = True
        return command

    return hide


def complete_model(_context: Any, _parameter: Any, begun: str) -> list[CompletionItem]:
    names = [name for name in bundled_names() if begun and name.startswith(begun)]
    if not names:
        return [CompletionItem(begun, type="file")]
    # Asked to complete a file, a shell drops the other suggestions, so the files are listed here.
    files = [path + os.sep * os.path.isdir(path) for path in glob.glob(f"{glob.escape(begun)}*")]
    return [CompletionItem(name) for name in sorted({*files, *names})]


def _complete_semiring(_context: Any, _parameter: Any, begun: str) -> list[str]:
    return [name for name in BUILT_IN if name.startswith(begun)]


def _settings(flag: str, example: str, texts: tuple[str, ...]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for text in texts:
        if re.search(r"=\s*[-−]?\d+,\d+\s*(,|$)", text):
            raise UsageError(
                f"{flag} {text}: a comma in a number is not read", hint=f"write {example}"
            )
        for item in _items(text):
            name, equals, value = (part.strip() for part in item.partition("="))
            if not (name and equals and value):
                raise UsageError(
                    f"{flag} {text}: expected NAME=VALUE", hint=f"write {flag} {example}"
                )
            if settings.setdefault(name, value) != value:
                raise UsageError(f"{flag} gives {name} two values")
    return settings


def _items(text: str) -> list[str]:
    """Split at the commas that are outside square brackets."""
    items, start, depth = [], 0, 0
    for mark in re.finditer(r"[\[\],]", text):
        depth += {"[": 1, "]": -1}.get(mark[0], 0)
        if mark[0] == "," and depth <= 0:
            items.append(text[start : mark.start()])
            start = mark.end()
    return [*items, text[start:]]


def _instances(_context: Any, _parameter: Any, texts: tuple[str, ...]) -> dict[str, Any]:
    counts = _settings("-r", "Source=3,Board=1", texts)
    return {name: int(n) if re.fullmatch("-?[0-9]{1,99}", n) else n for name, n in counts.items()}


def _weights(_context: Any, _parameter: Any, texts: tuple[str, ...]) -> dict[str, str]:
    return _settings("--weight", "Source.write=0.9", texts)


def _constants(_context: Any, _parameter: Any, texts: tuple[str, ...]) -> dict[str, str]:
    return _settings("--const", "Terms=3", texts)


def _disabled(_context: Any, _parameter: Any, texts: tuple[str, ...]) -> list[str]:
    return [name.strip() for text in texts for name in text.split(",")]


def _megabytes(_context: Any, _parameter: Any, text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?)\s*(?:([kmg])(?:i?b)?)?", text.strip().lower())
    if not match:
        raise UsageError(f"--max-memory {text}: expected a size", hint="write 500M or 2G")
    return float(match[1]) * {"k": 1 / 1024, "g": 1024}.get(match[2], 1)


option = click.option
file_argument = click.argument("file", shell_complete=complete_model)
formula_argument = click.argument("formula", required=False)
json_flag = option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
explain_flags = together(
    option("--explain/--no-explain", default=True, help="Say why the answer is what it is."),
    option("--strict", is_flag=True, help="Exit 1 after a pass that says nothing."),
)
stats_flag = option("--stats", is_flag=True, help="Show time by stage, and the work done.")
goal_flags = together(
    option("--min", "minimum", is_flag=True, help="The least value."),
    option("--max", "maximum", is_flag=True, help="The greatest value."),
)
engine_option = option(
    "--engine", type=click.Choice(ENGINES), help="auto chooses; both runs the two and compares."
)
semiring_option = option(
    "--semiring", metavar="S", shell_complete=_complete_semiring, help=", ".join(BUILT_IN) + "."
)
parallel_options = together(
    option("--jobs", "-j", type=int, metavar="N", help="Use N local processes."),
    option("--scheduler", metavar="ADDRESS", help="Use a trusted dask.distributed cluster."),
)
LENGTHS = ("max_length", "min_length", "length")
model_options = together(
    option("-r", "--instances", multiple=True, metavar="TYPE=N,...", callback=_instances,
           help="Override instance counts. N.. is every count from N."),
    option("--weight", "weights", multiple=True, metavar="TYPE.PORT=W", callback=_weights,
           help="Override a port's weight."),
    option("--const", "constants", multiple=True, metavar="NAME=VALUE,...", callback=_constants,
           help="Override a constant: 3, 1/2, true or [1,2]."),
    option("-n", "--max-length", type=int, metavar="N", help="Only words of at most N steps."),
    option("--min-length", type=int, metavar="N", help="Only words of at least N steps."),
    option("--length", type=int, metavar="N", help="Only words of exactly N steps."),
    option("--timeout", type=float, metavar="SECONDS", default=DEFAULT_TIMEOUT,
           help=f"Then answer unknown; 0 for none.  [default: {DEFAULT_TIMEOUT}]"),
    option("--max-memory", metavar="SIZE", callback=_megabytes,
           help="Such as 500M or 2G; 0 for none.  [default: half of the machine's]"),
    option("--max-ground-size", type=int, metavar="N",
           help=f"Refuse a larger formula.  [default: {DEFAULT_GROUND_SIZE}]"),
    option("--disable", multiple=True, metavar="NAME,...", callback=_disabled,
           help=f"Switch optimisations off: all, {', '.join(OPTIMISATIONS)}."),
)  # fmt: skip


def goal_of(options: dict[str, Any]) -> str | None:
    minimum, maximum = options.pop("minimum"), options.pop("maximum")
    if minimum and maximum:
        raise UsageError("give either --min or --max")
    return "min" if minimum else "max" if maximum else None


def open_model(
    file: str, options: dict[str, Any], outputs: Iterable[str | None], *, timed: bool = True
) -> Model:
    """Read a model, and refuse outputs that would overwrite a file which it imports.

    If `timed`, the reading counts against the timeout of the model's query.
    """
    budget = Budget(amount(options["timeout"], "the timeout"), options.get("max_memory"))
    model = Model(read_specification(file, budget))
    if imported := [each.source.name for each in model._specification.imports]:
        for path in filter(None, outputs):
            check_writable(path, imported)
    model._seconds_to_load = budget.elapsed if timed else 0
    return model
