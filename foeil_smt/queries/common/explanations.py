"""Why an answer is what it is. An explanation has its own budget, and cannot change the answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from foeil_smt.errors import LimitError, OutOfBudget
from foeil_smt.logic.engine_interface import Engine
from foeil_smt.logic.fitting import FreeVariables
from foeil_smt.logic.grounding import Environment
from foeil_smt.logic.semirings import BOOLEAN, element, multiply_all
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term
from foeil_smt.queries.common.preparation import Question
from foeil_smt.queries.result import Result
from foeil_smt.queries.solving import Finding
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_formula

SECONDS_TO_EXPLAIN = 2.0
_MOST_CONJUNCTS_SHOWN = 10


@contextmanager
def explaining(question: Question, seconds: float = SECONDS_TO_EXPLAIN) -> Iterator[None]:
    budget = question.budget
    with (
        suppress(OutOfBudget, MemoryError, LimitError),
        budget.stage("explaining"),
        budget.allowance(seconds=min(seconds, budget.remaining / 2)),
    ):
        yield


def explain(question: Question, finding: Finding, result: Result) -> None:
    request, engine = question.request, question.engine(finding.engine)
    if not request.explain:
        return
    with explaining(question):
        if request.goal and finding.words:
            explain_cost(question, finding.words[0], result)
        elif request.query == "sat" and result.answer == "no":
            _explain_conflict(question, engine, result)
        elif result.answer == "no" and finding.words and not request.weighted:
            side = result.values.index(0) if result.values else -1
            _explain_failure(question, engine, question.formulas[side], finding.words[0], result)


class _Conjunct(NamedTuple):
    formula: tree.Formula
    environment: Environment
    definition: str | None = None

    def term(self, question: Question) -> Term:
        return question.grounder.ground(self.formula, self.environment)

    def opened(self, question: Question) -> _Conjunct:
        """The same conjunct, without the names and brackets around it."""
        formula, environment, definition = self
        while True:
            if isinstance(formula, tree.Call):
                definition = formula.name
                formula, environment = question.grounder.expand(formula, environment)
            elif isinstance(formula, tree.Unary) and formula.operator == "[]":
                formula = formula.body
            else:
                return _Conjunct(formula, environment, definition)

    def parts(self, question: Question, *, by_instance: bool) -> list[_Conjunct]:
        formula, environment, definition = self.opened(question)
        if isinstance(formula, tree.Chain) and formula.operator == "&":
            return [_Conjunct(operand, environment, definition) for operand in formula.operands]
        if by_instance and isinstance(formula, tree.Quantifier) and formula.kind == "forall":
            each = question.grounder.range_of(formula, environment)
            return [_Conjunct(formula.body, dict(inner), definition) for inner in each]
        return []

    def to_json(self, question: Question) -> dict[str, Any]:
        opened = self.opened(question)
        free = FreeVariables().of(self.formula)
        return {
            "formula": print_formula(self.formula),
            "definition": opened.definition,
            "instances": {name: f"{free[name]}[{self.environment[name]}]" for name in free},
            **opened.formula.span.place.to_json(),
        }


def _explain_failure(
    question: Question, engine: Engine, formula: tree.Formula, word: Word, result: Result
) -> None:
    failing: list[dict[str, Any]] = []
    explanation = result.explanation = {"kind": "failure", "complete": False, "conjuncts": failing}
    stack, seen = [_Conjunct(formula, {})], set()
    while stack and len(failing) < _MOST_CONJUNCTS_SHOWN:
        conjunct = stack.pop()
        term = conjunct.term(question)
        if (key := (id(conjunct.formula), term)) in seen or engine.accepts(term, word):
            continue
        seen.add(key)
        inner = conjunct.opened(question)
        parts = conjunct.parts(question, by_instance=True)
        if isinstance(inner.formula, tree.Implication):
            conclusion = inner._replace(formula=inner.formula.conclusion)
            premise = inner._replace(formula=inner.formula.premise)
            if engine.accepts(premise.term(question), word):
                parts = [] if engine.accepts(conclusion.term(question), word) else [conclusion]
        stack += reversed(parts)
        if not parts:
            failing.append(inner.to_json(question))
    explanation["complete"] = True


def _explain_conflict(question: Question, engine: Engine, result: Result) -> None:
    """Drops each conjunct in turn if the others still conflict, so the rest is minimal."""
    make, lengths = question.workspace.terms, question.request.lengths
    core = _conjuncts(question, _Conjunct(question.formulas[0], {}))
    while len(core) > 1 or (core := _by_instance(question, core[0])):
        shown = [conjunct.to_json(question) for conjunct in core]
        explanation = result.explanation = {
            "kind": "conflict",
            "complete": False,
            "conjuncts": shown,
        }
        for index in reversed(range(len(core))):
            others = [c.term(question) for i, c in enumerate(core) if i != index]
            if others and engine.shortest(make.both(*others), lengths) is None:
                del core[index], shown[index]
        explanation["complete"] = True
        if len(core) > 1:
            return


def _conjuncts(question: Question, root: _Conjunct) -> list[_Conjunct]:
    found: list[_Conjunct] = []
    stack, seen = [root], set()
    while stack:
        conjunct = stack.pop()
        if (key := (id(conjunct.formula), conjunct.term(question))) not in seen:
            seen.add(key)
            parts = conjunct.parts(question, by_instance=False)
            stack += reversed(parts)
            found += [] if parts else [conjunct]
    return found


def _by_instance(question: Question, conjunct: _Conjunct) -> list[_Conjunct]:
    parts = conjunct.parts(question, by_instance=True)
    return [piece for part in parts for piece in _conjuncts(question, part)]


def explain_cost(question: Question, word: Word, result: Result) -> None:
    from foeil_smt.automata.following import WeightedFollower

    semiring, system = question.request.semiring, question.system
    if semiring is BOOLEAN or result.value == semiring.zero:
        return
    steps: list[dict[str, Any]] = []
    explanation = result.explanation = {"kind": "cost", "complete": False, "steps": steps}
    follower = question.automata.follower(question.terms[0], semiring)
    costs = follower.step_weights(word) if isinstance(follower, WeightedFollower) else None
    total = semiring.one
    for number, (letter, cost) in enumerate(zip(word, costs or (), strict=False), 1):
        question.budget.tick()
        total = semiring.times(total, cost)
        weights = {}
        # The ports explain a step's cost only if they make it up, without constants or copies.
        with suppress(ValueError):
            for name in map(system.name, letter):
                if (weight := system.weights[name.type, name.port]) is not None:
                    weights[str(name)] = element(semiring, weight)
        by_ports = multiply_all(semiring, weights.values()) == cost
        steps.append(
            {
                "step": number,
                "cost": semiring.format(cost),
                "ports": {port: semiring.format(w) for port, w in weights.items() if by_ports},
                "total": semiring.format(total),
            }
        )
    result.costs = costs
    explanation |= {"complete": True, "whole_value": total == result.value}
