"""The Python interface: a model, with a method for each command."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from foeil_smt.api.loading import parse_specification, read_specification
from foeil_smt.queries.asking import ask
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.requests.options import (
    Options,
    apply_options,
    checked_constants,
    checked_instances,
    checked_weights,
    positive,
)
from foeil_smt.queries.requests.request import Request
from foeil_smt.queries.result import Result
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError
from foeil_smt.support.limits import DEFAULT_DRAWN_STATES, DEFAULT_MAX_STATES
from foeil_smt.support.stack import on_a_full_stack
from foeil_smt.syntax.resolver import Specification, read_formula
from foeil_smt.traces.layout import Where, checked_layout

if TYPE_CHECKING:
    from foeil_smt.api.checks import CheckReport
    from foeil_smt.queries.kinds.monitoring import Monitor
    from foeil_smt.reports.pictures import Architecture

Path = str | os.PathLike[str]
GivenWord = Result | str | Iterable[str | Iterable[str]]


def load(
    path: Path,
    instances: Mapping[str, int | str] | None = None,
    weights: Mapping[str, Any] | None = None,
    constants: Mapping[str, Any] | None = None,
) -> Model:
    """Read a `.foeil` file or, where no such file exists, the bundled architecture of that name."""
    return Model(read_specification(path, Budget()), instances, weights, constants)


def loads(
    text: str,
    instances: Mapping[str, int | str] | None = None,
    weights: Mapping[str, Any] | None = None,
    constants: Mapping[str, Any] | None = None,
) -> Model:
    """Read a model from its text."""
    return Model(parse_specification(text, "<model>", Budget()), instances, weights, constants)


class Model:
    """A model, with a method for each query. `load` and `loads` make one.

    It never changes, so threads may share it. A formula is text over the model's names, and
    defaults to the model's first sentence.
    """

    def __init__(
        self,
        specification: Specification,
        instances: Mapping[str, int | str] | None = None,
        weights: Mapping[str, Any] | None = None,
        constants: Mapping[str, Any] | None = None,
    ) -> None:
        self._specification = specification
        self._counts = checked_instances(instances, specification)
        self._seconds_to_load = 0.0
        self._weights = checked_weights(weights, specification)
        self._constants = checked_constants(constants, specification)

    def __repr__(self) -> str:
        return f"<Model {self._specification.source.name} {self.instances}>"

    @property
    def instances(self) -> dict[str, int]:
        """The count of each type. For an open range it is the least."""
        return self._specification.counts(self._blank_request("", []).instances, self._constants)

    @property
    def constants(self) -> dict[str, Any]:
        """The value of each constant: a number, a truth value, or nested tuples for a table."""
        given = self._blank_request("", []).instances
        return self._specification.constant_values(given, self._constants)

    @property
    def sentences(self) -> list[str]:
        return [d.name for d in self._specification.definitions.values() if d.is_sentence]

    @property
    def warnings(self) -> list[str]:
        return self._specification.warnings

    def sat(self, formula: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether some word satisfies the formula, with a shortest one."""
        return self._ask("sat", [formula], options)

    def valid(self, formula: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether every word satisfies the formula, with a shortest counterexample."""
        return self._ask("valid", [formula], options)

    def implies(self, first: str, second: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether every word of one formula satisfies the next. Given one, the first sentence's."""
        return self._ask("implies", [None, first] if second is None else [first, second], options)

    def equiv(self, first: str, second: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether two formulas agree on every word, and on its value if a semiring is given."""
        return self._ask("equiv", [None, first] if second is None else [first, second], options)

    def deadlockfree(
        self, formula: str | None = None, end: str | None = None, **options: Unpack[Options]
    ) -> Result:
        """Whether no partial run is stuck, but for those that satisfy `end`."""
        return self._ask("deadlockfree", [formula] if end is None else [formula, end], options)

    def states(self, formula: str | None = None, **options: Unpack[Options]) -> Result:
        """How many vectors of component states the partial runs reach."""
        return self._ask("states", [formula], options)

    def ensures(
        self,
        first: str,
        second: str | None = None,
        *,
        fair: str | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """Whether every complete run of one formula, if it is fair, satisfies the next."""
        formulas: list[str | None] = [None, first] if second is None else [first, second]
        return self._ask("ensures", formulas if fair is None else [*formulas, fair], options)

    def recovers(self, first: str, second: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether each aim of the second formula can still be reached after every partial run."""
        return self._ask("recovers", [None, first] if second is None else [first, second], options)

    def average(
        self,
        formula: str | None = None,
        *,
        goal: str = "min",
        per: str | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """The best ratio, over endless loops, of their cost to their steps that satisfy `per`."""
        formulas = [formula] if per is None else [formula, per]
        return self._ask("average", formulas, options, goal=_goal(goal))

    def optimize(
        self,
        formula: str | None = None,
        *,
        goal: str = "min",
        top: int | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """The least or greatest value other than the semiring's 0, or the `top` best words."""
        limit = None if top is None else positive(top, "the number of words (--top)")
        return self._ask("optimize", [formula], options, goal=_goal(goal), limit=limit)

    def accepts(
        self,
        formula: str | None = None,
        *,
        word: GivenWord | None = None,
        trace: Path | None = None,
        columns: Mapping[str, str] | str | None = None,
        case: str | None = None,
        sort_by: str | None = None,
        where: Where | None = None,
        ignore_unknown: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Whether a word, or the trace in a file, satisfies the formula."""
        layout = checked_layout(columns, case, sort_by, ignore_unknown, where)
        return self._ask(
            "accepts", [formula], options, layout=layout, **_word_or_trace(word, trace)
        )

    def value(
        self,
        formula: str | None = None,
        *,
        word: GivenWord | None = None,
        trace: Path | None = None,
        columns: Mapping[str, str] | str | None = None,
        case: str | None = None,
        sort_by: str | None = None,
        where: Where | None = None,
        ignore_unknown: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """The value of a word, or of the trace in a file."""
        layout = checked_layout(columns, case, sort_by, ignore_unknown, where)
        return self._ask("value", [formula], options, layout=layout, **_word_or_trace(word, trace))

    def words(
        self,
        formula: str | None = None,
        *,
        limit: int | None = None,
        cover: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Distinct witnesses, shortest first. With no `limit` each is found when iterated to.

        With `cover`: a few that between them use every `#(...)` that any witness can use.
        """
        limit = None if limit is None else positive(limit, "the number of words (--limit)")
        return self._ask("words", [formula], options, limit=limit, cover=bool(cover))

    def count(self, formula: str | None = None, **options: Unpack[Options]) -> Result:
        """How many words up to `max_length` satisfy the formula."""
        return self._ask("count", [formula], options)

    def total(self, formula: str | None = None, **options: Unpack[Options]) -> Result:
        """The semiring sum of the values of all words up to `max_length`."""
        return self._ask("total", [formula], options)

    def next(
        self,
        formula: str | None = None,
        *,
        word: GivenWord | None = None,
        trace: Path | None = None,
        limit: int = 100,
        **options: Unpack[Options],
    ) -> Result:
        """The states after a partial run, by default the empty one, and its next steps."""
        limit = positive(limit, "the number of steps (--limit)")
        return self._ask("next", [formula], options, limit=limit, **_run_so_far(word, trace))

    def simulate(
        self,
        formula: str | None = None,
        *,
        steps: int = 20,
        runs: int = 1,
        seed: int | None = None,
        word: GivenWord | None = None,
        trace: Path | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """Random partial runs, which go on from a word or a trace if one is given."""
        if not isinstance(seed, int | None):
            raise UsageError(f"the seed must be a whole number, not {seed!r}")
        sizes = {
            "steps": positive(steps, "the number of steps"),
            "limit": positive(runs, "the number of runs"),
        }
        return self._ask(
            "simulate", [formula], options, seed=seed, **sizes, **_run_so_far(word, trace)
        )

    def graph(
        self,
        formula: str | None = None,
        *,
        of: str = "architecture",
        to: str = "svg",
        max_states: int = DEFAULT_DRAWN_STATES,
        **options: Unpack[Options],
    ) -> str:
        """A picture of the `architecture` or the `states`, as `svg`, `dot`, `mmd` or `puml`."""
        from foeil_smt.queries.kinds.drawing import draw

        request = self._tool_request("graph", [formula], options, format=to)
        max_states = positive(max_states, "the limit on states")
        return on_a_full_stack(lambda: draw(self._specification, request, of, max_states))

    def monitor(self, formula: str | None = None, **options: Unpack[Options]) -> Monitor:
        """A checker that takes a trace one interaction at a time."""
        from foeil_smt.queries.kinds.monitoring import Monitor

        request = self._tool_request("a monitor", [formula], options)
        return on_a_full_stack(lambda: Monitor(self._specification, request))

    def export(
        self,
        formula: str | None = None,
        *,
        to: str,
        goal: str | None = None,
        max_states: int = DEFAULT_MAX_STATES,
        ensures: str | None = None,
        fair: str | None = None,
        **options: Unpack[Options],
    ) -> str:
        """Write a formula for another tool: `smt2`, `dimacs`, `mona`, `dot`, `att`, `promela`."""
        from foeil_smt.queries.kinds.exporting import export

        if fair is not None and ensures is None:
            raise UsageError("fairness needs a property to go with", hint="give --ensures too")
        formulas = [formula, *[each for each in (ensures, fair) if each is not None]]
        request = self._blank_request("export", formulas, goal=goal and _goal(goal), format=to)
        semiring = apply_options(request, options, self._specification)
        request.refuse_open_ranges("export")
        max_states = positive(max_states, "the limit on states")
        return on_a_full_stack(lambda: export(self._specification, request, semiring, max_states))

    def check(
        self, *, jobs: int | None = None, scheduler: str | None = None, **options: Unpack[Options]
    ) -> CheckReport:
        """Run the model's `check` lines."""
        from foeil_smt.api.checks import run_checks

        return run_checks([self], options, jobs, scheduler)

    def _architecture(self, formula: str | None, options: Options) -> Architecture:
        from foeil_smt.queries.kinds.drawing import architecture

        request = self._tool_request("graph", [formula], options)
        return on_a_full_stack(lambda: architecture(self._specification, request))

    def _tool_request(
        self, tool: str, formulas: list[str | None], options: Options, **own: Any
    ) -> Request:
        request = self._blank_request(tool, formulas, **own)
        apply_options(request, options, self._specification)
        request.refuse_open_ranges(tool)
        return request

    def _warnings_about(self, formula: str | None) -> list[str]:
        own: list[str] = []
        read = read_formula(self._formula_text(formula), self._specification, own, Budget())
        return self._specification.warnings_about([read]) + own

    def _ask(self, query: str, formulas: list[str | None], options: Options, **own: Any) -> Result:
        return ask(self._specification, self._request(query, formulas, options, **own))

    def _request(
        self, query: str, formulas: list[str | None], options: Options, **own: Any
    ) -> Request:
        request = self._blank_request(query, formulas, **own)
        semiring = apply_options(request, options, self._specification)
        if not QUERIES[query].takes_open_ranges and request.check is None:
            request.refuse_open_ranges(query)
        QUERIES[query].settle(request, semiring, self._specification)
        return request

    def _blank_request(self, query: str, formulas: list[str | None], **own: Any) -> Request:
        texts = tuple(map(self._formula_text, formulas))
        counts, spent = self._specification.instances, self._seconds_to_load
        request = Request(
            query, texts, counts, self._weights, self._constants, already_spent=spent, **own
        )
        request.set_counts(self._counts)
        return request

    def _formula_text(self, formula: str | None) -> str:
        if formula is None and not self.sentences:
            raise UsageError(
                f"{self._specification.source.name} has no sentence to ask about",
                hint="give a formula, or add a line such as: sentence name = FORMULA",
            )
        if not isinstance(formula, str | None):
            raise UsageError(f"a formula must be a string, not {formula!r}")
        return self.sentences[0] if formula is None else formula


def _goal(goal: str) -> str:
    if goal not in ("min", "max"):
        raise UsageError(f"the goal must be 'min' or 'max', not {goal!r}")
    return goal


def _run_so_far(word: Any, trace: Path | None) -> dict[str, Any]:
    return {} if word is None and trace is None else _word_or_trace(word, trace)


def _word_or_trace(word: Any, trace: Path | None) -> dict[str, Any]:
    if isinstance(word, Result | Mapping):
        word = word.word if isinstance(word, Result) else word.get("word")
        if word is None:
            raise UsageError("the result has no word")
    if (word is None) == (trace is None):
        raise UsageError("give exactly one of --word and --trace")
    if not isinstance(trace, str | os.PathLike | None):
        raise UsageError(
            f"a trace is named by a path, not by {type(trace).__name__}", hint="use word="
        )
    return {"word": word, "trace": trace}
