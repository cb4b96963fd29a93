"""Decides whether a formula can be exported exactly, and to which writer it goes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from foeil_smt.logic.semirings import BOOLEAN, MAX_PLUS, MIN_PLUS, BuiltIn, Semiring
from foeil_smt.logic.terms import ANY, TRUE, Kind, Term
from foeil_smt.queries.endless.forms import liveness_of
from foeil_smt.queries.kinds.optimum import ordered
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.support.errors import OutOfBudget, UsageError, suggest
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import Specification

FORMATS = ("smt2", "dimacs", "mona", "dot", "att", "promela")


def export(
    specification: Specification, request: Request, semiring: Semiring[Any] | None, max_states: int
) -> str:
    if request.format not in FORMATS:
        hint = suggest(str(request.format), FORMATS, "formats")
        raise UsageError(f"unknown export format '{request.format}'", hint=hint)
    if request.goal and request.format != "smt2":
        raise UsageError(f"{request.format} has no objective", hint="use --to smt2")
    if len(request.formulas) > 1:
        if request.format != "promela":
            raise UsageError(f"{request.format} takes no property", hint="use --to promela")
        request.of_endless_runs = True
        request.tuning = replace(request.tuning, representatives=False)
    if request.goal or request.format == "att":
        request.weigh_in(semiring, specification)
    elif request.format == "dot":
        request.semiring = semiring or BOOLEAN
    if request.goal:
        ordered(request.semiring)
    budget = request.budget()
    try:
        with deep_recursion(), budget.stage("exporting"):
            question = Question(specification, request, budget, [])
            if request.format == "mona":
                from foeil_smt.exports.mona import to_mona

                return to_mona(question.workspace, question.terms[0], request.lengths)
            if request.format == "promela":
                from foeil_smt.exports.promela import to_promela

                claim = liveness_of(question) if request.of_endless_runs else None
                return to_promela(question.workspace, question.terms[0], request.lengths, claim)
            if request.format in ("smt2", "dimacs"):
                return _clauses(question)
            return _automaton(question, max_states)
    except MemoryError:
        raise OutOfBudget("memory ran out in exporting") from None


def _clauses(question: Question) -> str:
    from foeil_smt.exports.clauses import to_dimacs, to_smt2
    from foeil_smt.smt.bounded.encoding import Encoding
    from foeil_smt.smt.derivatives.brzozowski import Brzozowski
    from foeil_smt.smt.derivatives.prefixes import Prefixes

    request = question.request
    if not request.lengths.bounded:
        raise UsageError(
            f"{request.format} needs a bound, as it has variables for each step",
            hint="give --max-length N (-n N)",
        )
    if request.goal and request.semiring is not (MIN_PLUS if request.goal == "min" else MAX_PLUS):
        raise UsageError(
            f"cannot export --{request.goal} in {request.semiring.name} exactly: only --min in "
            "min-plus and --max in max-plus are a linear sum, and the others need refinement",
            hint="ask 'foeil optimize' instead",
        )
    prefixes = Prefixes(Brzozowski(question.workspace))
    encoding = Encoding(question.workspace, prefixes, question.terms[0], request.lengths)
    if encoding.verdicts.oracles:
        raise UsageError(
            f"cannot export to {request.format} exactly: the formula negates a shuffle whose "
            "operands may share interactions, and that needs refinement by a solver in the loop",
            hint="use --to mona or --to dot, or ask the query with --engine smt",
        )
    if request.format == "dimacs":
        return to_dimacs(encoding, question.system)
    return to_smt2(encoding, question.system, request.goal)


def _automaton(question: Question, max_states: int) -> str:
    from foeil_smt.automata.explicit import minimal_automaton, weighted_automaton
    from foeil_smt.exports.automata import LabelNames, to_att, to_dot

    engine, semiring = question.automata, question.request.semiring
    if question.request.format == "att" and not isinstance(semiring, BuiltIn):
        raise UsageError(f"OpenFst's weights are numbers, which those of {semiring.name} are not")
    derivatives, (root,) = engine.automaton(semiring, _within_lengths(question))
    if semiring is BOOLEAN:
        automaton = minimal_automaton(engine.boolean, root, max_states)
    else:
        automaton = weighted_automaton(derivatives, root, max_states)
    names = LabelNames(derivatives.guards, question.system)
    if question.request.format == "dot":
        return to_dot(automaton, names, semiring)
    return to_att(automaton, names, derivatives.guards, weighted=semiring is not BOOLEAN)


def _within_lengths(question: Question) -> Term:
    make, lengths = question.workspace.terms, question.request.lengths

    def longer_than(steps: int) -> Term:
        return make.sequence([make.power(ANY, steps), TRUE]) if steps else TRUE

    limits = [make.test(longer_than(lengths.least - 1))]
    limits += [make.negation(longer_than(int(lengths.most)))] if lengths.bounded else []
    return make.combine(Kind.AND, [question.terms[0], *limits], boolean=False)
