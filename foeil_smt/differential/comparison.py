"""Puts one case to every participant, and reduces each answer to what all must share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from foeil_smt.differential.cases import Case, parsed
from foeil_smt.differential.exhaustive import by_evaluator, found_lengths
from foeil_smt.differential.mona import shortest_by_mona, sought_formula
from foeil_smt.errors import FoeilError, OutOfBudget
from foeil_smt.queries.common.request import MissingBound
from foeil_smt.queries.result import Result

ForeignEngine = Callable[[Case], Result | Mapping[str, Any] | None]
Summary = dict[str, Any]

_UNKNOWN: Summary = {"answer": "unknown"}


@dataclass(frozen=True)
class Panel:
    timeout: float = 10
    mona: bool = False
    foreign: dict[str, ForeignEngine] = field(default_factory=dict)

    def answers(self, case: Case) -> dict[str, Summary]:
        """By participant, without those that cannot take the case."""
        asks: dict[str, Callable[[], Summary | None]] = {
            "automata": lambda: self._ours(case, "automata"),
            "automata, optimisations off": lambda: self._ours(case, "automata", disable="all"),
            "automata, no bound": lambda: self._unbounded(case),
            "smt": lambda: self._ours(case, "smt"),
            "smt, optimisations off": lambda: self._ours(case, "smt", disable="all"),
            "evaluator": lambda: by_evaluator(case, self.timeout),
        }
        if self.mona:
            asks["mona"] = lambda: self._mona(case)
        for name, engine in self.foreign.items():
            asks[name] = lambda engine=engine: summary(case, engine(case))  # type: ignore[misc]
        answers = {}
        for name, ask in asks.items():
            try:
                if (answer := ask()) is not None:
                    answers[name] = answer
            except OutOfBudget:
                answers[name] = _UNKNOWN
            except Exception as error:
                detail = error.message if isinstance(error, FoeilError) else repr(error)
                answers[name] = {"answer": "fault", "detail": detail}
        return answers

    def _ours(self, case: Case, engine: str, **options: Any) -> Summary | None:
        if engine == "smt" and case.query in ("count", "total"):
            return None
        return summary(
            case, case.run(engine=engine, timeout=self.timeout, explain=False, **options)
        )

    def _unbounded(self, case: Case) -> Summary | None:
        """The answer about all lengths, where it settles the bounded question too."""
        try:
            result = case.run(
                engine="automata", timeout=self.timeout, explain=False, max_length=None
            )
        except MissingBound:
            return None
        words = list(result.words or filter(None, [result.word]))
        within = [len(word) for word in words if len(word) <= case.options["max_length"]]
        if result.answer == "unknown" or (case.query == "optimize" and len(within) == len(words)):
            return None if result.answer == "unbounded" else summary(case, result)
        return None if case.query == "optimize" else found_lengths(case, within)

    def _mona(self, case: Case) -> Summary | None:
        formula = sought_formula(case.query, case.formulas)
        if formula is None or case.options.get("semiring", "boolean") != "boolean":
            return None
        program = parsed(case)[0].export(formula, to="mona", **case.options)
        length = shortest_by_mona(program, self.timeout or None)
        return found_lengths(case, [length] if length else [])


def summary(case: Case, answer: Result | Mapping[str, Any] | None) -> Summary | None:
    """A foreign engine may leave out any field but `answer`, and is then not compared on it."""
    if answer is None:
        return None
    data = answer.to_json() if isinstance(answer, Result) else answer
    shared: Summary = {"answer": data["answer"]}
    if data["answer"] == "unknown":
        return shared
    if case.query in ("count", "total"):
        return shared | ({"value": str(data["value"])} if "value" in data else {})
    single, several = ("value", "values") if case.query == "optimize" else ("word", "words")
    listed = "top" in case.options or "limit" in case.options
    if (several if listed else single) in data:
        items = (data[several] or []) if listed else [data[single]] * (data[single] is not None)
        shared |= (
            {"values": [*map(str, items)]} if single == "value" else {"lengths": [*map(len, items)]}
        )
    return shared


def disagree(answers: dict[str, Summary]) -> bool:
    known = [answer for answer in answers.values() if answer != _UNKNOWN]
    agreed: Summary = {}
    return any(
        answer["answer"] == "fault" or any(agreed.setdefault(k, v) != v for k, v in answer.items())
        for answer in known
    )
