"""A self-contained query, and the file in which one is saved."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from foeil_smt.api.model import Model, loads
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.kinds.deadlock import Deadlockfree
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.queries.result import Result
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import Specification, read_formula
from foeil_smt.syntax.tree import Formula

_SCOPE = ("instances", "constants", "min_length", "max_length")
_BASIC_QUERIES = ("sat", "valid", "implies", "equiv", "optimize", "words", "count", "total")
_SAVED_OPTIONS = {*_SCOPE, "semiring", "goal", "top", "limit", "cover", "word", "fair", "per"}
_SAVED_CASE = re.compile(r"^// case: (\{.*\})\s*$", re.MULTILINE)
_SAVED_FORMAT = 1


@dataclass(frozen=True)
class Case:
    """The call `getattr(foeil_smt.loads(model), query)(*formulas, **options)`."""

    model: str
    query: str
    formulas: tuple[str, ...]
    options: dict[str, Any] = field(default_factory=dict)

    def run(self, **options: Any) -> Result:
        """Ask our engines. `options` add to the case's own."""
        result: Result = getattr(_loaded(self.model), self.query)(
            *self.formulas, **self.options | options
        )
        return result

    def asking(self, query: str, *formulas: str) -> Case:
        """A Boolean question about the same words."""
        scope = {name: value for name, value in self.options.items() if name in _SCOPE}
        if (request := request_of(self)[1]).open:
            scope["instances"] = scope["instances"] | request.open
        return Case(self.model, query, formulas, scope)


def is_basic(case: Case) -> bool:
    """Whether its query is one that every user's engine or property test knows of."""
    return case.query in _BASIC_QUERIES and not case.options.get("cover")


@lru_cache(8)
def _loaded(text: str) -> Model:
    return loads(text)


def parsed(case: Case) -> tuple[Model, list[Formula]]:
    model = _loaded(case.model)
    return model, [read_formula(f, model._specification, [], Budget()) for f in case.formulas]


def request_of(case: Case) -> tuple[Specification, Request]:
    model = _loaded(case.model)
    options: Any = dict(case.options)
    own = {name: options.pop(name) for name in ("goal", "cover", "word") if name in options}
    limit = options.pop("top", None) or options.pop("limit", None)
    formulas = [*case.formulas, *[options.pop(name) for name in ("fair", "per") if name in options]]
    request = model._request(case.query, formulas, options, limit=limit, **own)
    return model._specification, request


def grounded(case: Case, budget: Budget) -> Question:
    """The case as ground terms. Raises if it does not fit its model."""
    with deep_recursion():
        question = Question(*request_of(case), budget, [])
        QUERIES[case.query].check_forms(question)
        return question


def saved_text(case: Case, comments: list[str]) -> str:
    """A model in which the case's formulas are sentences, and its query a comment."""
    taken = set(re.findall(r"\w+", case.model))
    names = []
    for name in ("left", "right")[: len(case.formulas)]:
        while name in taken:
            name += "_"
        names.append(name)
    query = {
        "format": _SAVED_FORMAT,
        "query": case.query,
        "formulas": names,
        "options": case.options,
    }
    lines = [f"// {' '.join(line.split())}" for line in comments]
    lines += [f"// case: {json.dumps(query)}", case.model.rstrip()]
    lines += [f"sentence {name} = {text}" for name, text in zip(names, case.formulas, strict=True)]
    return "\n".join(lines) + "\n"


def saved_case(text: str, name: str) -> Case:
    match = _SAVED_CASE.search(text)
    try:
        query = json.loads(match[1] if match else "")
        formulas, options = tuple(query["formulas"]), {**query["options"]}
        kind = QUERIES[query["query"]]
        counts = (1, 2) if isinstance(kind, Deadlockfree) else (kind.operands,)
        fits = len(formulas) in counts and set(options) <= _SAVED_OPTIONS
        if fits and query["format"] == _SAVED_FORMAT:
            return Case(text, query["query"], formulas, options)
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise UsageError(f"{name} is not a saved disagreement: it has no valid '// case:' line")
