"""Which conjuncts of a formula fail on a word, or conflict with each other (an unsat core)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from foeil_smt.logic.engine_interface import Engine
from foeil_smt.logic.system import Word
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.syntax.tree import Formula

_MOST_CONJUNCTS_SHOWN = 10


def explain_failure(
    question: Question, engine: Engine, formula: Formula, word: Word, result: Fields
) -> None:
    """Lists the conjuncts that a counterexample fails. Of a `->`, those of its right side."""

    def fails(part: Part) -> bool:
        return not engine.accepts(part.term, word)

    def culprits(whole: Part) -> Iterator[Part]:
        for conjunct in map(Part.opened, whole.conjuncts(only=fails)):
            sides = list(conjunct.operands()) if conjunct.operator == "->" else []
            if sides and not fails(sides[0]) and fails(sides[1]):
                yield from culprits(sides[1])
            else:
                yield conjunct

    shown: list[dict[str, Any]] = []
    explanation = result.explanation = {"kind": "failure", "complete": False, "conjuncts": shown}
    for conjunct in islice(culprits(Part.whole(formula, question.grounder)), _MOST_CONJUNCTS_SHOWN):
        shown.append(conjunct.to_json())
    explanation["complete"] = True


def explain_conflict(question: Question, engine: Engine, result: Fields) -> None:
    """Finds a minimal set of conjuncts without a common word, by dropping each in turn."""
    make, lengths = question.workspace.terms, question.request.lengths
    core = list(Part.whole(question.formulas[0], question.grounder).conjuncts(by_instance=False))
    while len(core) > 1 or (core := _by_instance(core[0].opened())):
        shown = [conjunct.to_json() for conjunct in core]
        result.explanation = {"kind": "conflict", "complete": False, "conjuncts": shown}
        for index in reversed(range(len(core))):
            others = [conjunct.term for i, conjunct in enumerate(core) if i != index]
            if others and engine.shortest(make.both(*others), lengths) is None:
                del core[index], shown[index]
        result.explanation["complete"] = True
        if len(core) > 1:
            return


def _by_instance(conjunct: Part) -> list[Part]:
    instances = conjunct.operands() if conjunct.operator == "forall" else ()
    return [piece for each in instances for piece in each.conjuncts(by_instance=False)]
