"""Puts a question to one engine."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import islice
from math import inf
from typing import Any

from foeil_smt.errors import UsageError
from foeil_smt.logic.engine_interface import Engine, Lengths, Pump
from foeil_smt.logic.semirings import BOOLEAN, BuiltIn
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import TRUE
from foeil_smt.queries.common.preparation import Question

_WORK_A_STEP_TO_EXTEND = 5_000


@dataclass
class Finding:
    """Filled as the engine goes, so that it holds what was found if the budget runs out."""

    engine: str
    words: list[Word] = field(default_factory=list)
    values: list[Any] = field(default_factory=list)
    pump: Pump | None = None
    by_length: dict[int, Any] = field(default_factory=dict)
    unusable: list[Letter] = field(default_factory=list)


def smt_objection(question: Question) -> str | None:
    request = question.request
    if request.query in ("value", "count", "total"):
        return f"the smt engine cannot answer '{request.query}'"
    if request.query == "equiv" and not isinstance(request.semiring, BuiltIn):
        return "the smt engine takes only the built-in semirings"
    endless = not request.lengths.bounded and any(term.most == inf for term in question.terms)
    if request.weighted and endless and request.engine != "both":
        return "the smt engine needs a bound (--max-length N) for a weighted question"
    return None


def require_capable_engine(question: Question) -> None:
    if question.request.engine in ("smt", "both") and (objection := smt_objection(question)):
        raise UsageError(objection, hint="the automata engine can: use --engine automata")


def solve(question: Question, finding: Finding, lengths: Lengths) -> Finding:
    request, terms = question.request, question.terms
    semiring = request.semiring
    with question.budget.stage(finding.engine):
        engine = question.engine(finding.engine)
        if request.query == "count":
            finding.by_length = question.automata.counts(terms[0], lengths)
        elif request.query == "total":
            finding.by_length = question.automata.totals(terms[0], semiring, lengths)
        elif request.goal and isinstance(semiring, BuiltIn):
            best = engine.best(terms[0], semiring, request.goal, lengths, request.limit or 1)
            if isinstance(best, Pump):
                finding.pump = best
            else:
                finding.words, finding.values = [r.word for r in best], [r.value for r in best]
        elif request.cover:
            _cover(question, engine, finding, lengths)
        elif request.query == "words":
            for word in islice(engine.words(terms[0], lengths), request.limit):
                finding.words.append(word)
        elif semiring is BOOLEAN:
            finding.words = list(filter(None, [engine.shortest(question.sought(), lengths)]))
        else:
            differing = engine.distinguish(terms[0], terms[1], semiring, lengths)
            finding.words = [differing] if differing else []
    return finding


def _cover(question: Question, engine: Engine, finding: Finding, lengths: Lengths) -> None:
    """Greedy: take a word with an uncovered interaction, and extend it while that is cheap."""
    make, (term,) = question.workspace.terms, question.terms
    interactions = question.grounder.interactions
    uncovered = set(interactions)

    def next_use(prefix: Word, wanted: set[Letter], lengths: Lengths) -> Word | None:
        use = make.either(*map(make.exact, sorted(wanted)))
        until = make.either(use, make.sequence([TRUE, use]))
        rest = make.either(until, make.sequence([until, TRUE]))
        shape = make.sequence([*map(make.exact, prefix), rest])
        return engine.shortest(make.both(term, shape), lengths)

    while word := next_use((), uncovered, lengths):
        stride = len(word)
        while wanted := uncovered - set(word):
            prefix = word[: 1 + max(word.index(letter) for letter in uncovered & set(word))]
            longer = None
            with question.budget.allowance(work=_WORK_A_STEP_TO_EXTEND * len(word)):
                longer = next_use(prefix, wanted, lengths.up_to(len(word) + stride))
            if longer is None:
                break
            word = longer
        finding.words.append(word)
        uncovered -= set(word)
    for word in list(finding.words):
        question.budget.tick(len(finding.words))
        others = {letter for other in finding.words if other is not word for letter in other}
        if others >= set(word) & interactions:
            finding.words.remove(word)
    finding.unusable = sorted(uncovered)
    finding.words.sort(key=len)
    if not finding.words and (word := engine.shortest(term, lengths)):
        finding.words = [word]
