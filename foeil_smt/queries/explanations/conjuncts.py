"""Which conjuncts of a formula fail on a word, or conflict with each other."""

from __future__ import annotations

from typing import Any, NamedTuple

from foeil_smt.logic.engine_interface import Engine
from foeil_smt.logic.grounding import Environment
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_formula

_MOST_CONJUNCTS_SHOWN = 10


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
        free = tree.FreeVariables().of(self.formula)
        return {
            "formula": print_formula(self.formula),
            "definition": opened.definition,
            "instances": {name: f"{free[name]}[{self.environment[name]}]" for name in free},
            **opened.formula.span.place.to_json(),
        }


def explain_failure(
    question: Question, engine: Engine, formula: tree.Formula, word: Word, result: Fields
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


def explain_conflict(question: Question, engine: Engine, result: Fields) -> None:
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
