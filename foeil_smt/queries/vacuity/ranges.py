"""A step that only a range, a table's end or a division by zero stops: the kind `range`.

Such a step silently does not happen, so the pass says nothing of the runs that would overflow.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.exprs import Expr
from foeil_smt.logic.states import States, Vector
from foeil_smt.logic.system import Letter, interaction_text, word_text
from foeil_smt.logic.terms import TRUE, Kind, Term, subterms
from foeil_smt.queries.explanations.connectors import Connectors
from foeil_smt.queries.explanations.obstacles import obstacles
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.queries.explanations.single_step import SingleStep
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.beginnings import beginnings
from foeil_smt.queries.vacuity.findings import Vacuity, vacuity
from foeil_smt.reports.text import obstacle_text

if TYPE_CHECKING:
    from foeil_smt.automata.search.partial_runs import PartialRuns


def stopped_by_a_range(probe: Probe, system: Part) -> Iterator[Vacuity]:
    question, states = probe.question, probe.question.system.states
    if not states.has_data or not (risks := _risks(question, system)):
        return
    make, most = question.workspace.terms, question.request.lengths.most - 1
    runs = question.automata.partial_runs(system.term)

    def stopped_step(rest: PartialRuns, vector: Vector) -> Letter | None:
        for letter, condition in question.budget.each(risks):
            is_stopped = states.reader(condition)(vector)
            if is_stopped and rest.allows(letter, vector, _saturated(states, vector, letter)):
                return letter
        return None

    def vector_after(word: tuple[Letter, ...]) -> Vector:
        return [states.initial, *states.run(word)][-1]

    word: tuple[Letter, ...] | None = ()
    if not stopped_step(runs, states.initial):
        # An engine rules out all states at risk at once. In one, the step may yet not be offered.
        at_risk = make.after(states.exprs.any_of([condition for _, condition in risks]))
        ends_at_risk = make.either(at_risk, make.sequence([TRUE, at_risk]))
        sought = make.both(beginnings(make, system.term), ends_at_risk)
        word = probe.shortest(sought, Lengths(1, most))
        if word and not stopped_step(runs.after(word), vector_after(word)):
            word = runs.shortest_to(stopped_step, most)
    if word is not None and (letter := stopped_step(runs.after(word), vector_after(word))):
        run = word_text(question.system.spell_word(word))
        causes = map(obstacle_text, obstacles(question.system, vector_after(word), letter))
        yield vacuity(
            "range",
            f"{f'after {run}' if word else 'at the start'} the step "
            f"{interaction_text(question.system.spell(letter))} is offered, and is left out only "
            f"because {'; '.join(causes)}. If that is meant, say so with 'when'",
        )


def _risks(question: Question, system: Part) -> list[tuple[Letter, Expr]]:
    """The steps that might be stopped so, each with the condition before it under which it is."""
    from foeil_smt.automata.satisfiability import Satisfiability

    states, budget = question.system.states, question.budget
    exprs, solver = states.exprs, Satisfiability(states.exprs, budget)

    def overflows(ports: Letter) -> Expr:
        effects = [states.effect(port) for port in ports]
        all_can = exprs.all_of([effect.guard for effect in effects])
        return exprs.all_of([*[effect.intended for effect in effects], exprs.negation(all_can)])

    @cache
    def is_at_risk(port: int) -> bool:
        effect = states.effect(port)
        return effect.intended is not effect.guard and solver.solve(overflows((port,))) is not None

    def ports_in(term: Term) -> Iterator[int]:
        for leaf in budget.each(subterms([term])):
            yield from (*leaf.letter, *dict(leaf.options))

    if not any(map(is_at_risk, ports_in(system.term))):
        return []
    risks: dict[tuple[Letter, Expr], None] = {}
    for use in Connectors(system).uses():
        for term, required, optional in use.alternatives():
            letters = [required] * any(map(is_at_risk, required))
            letters += [tuple(sorted([*required, port])) for port in optional if is_at_risk(port)]
            for letter in letters:
                step = SingleStep(states, budget, lambda test: test.condition, letter)
                own = {v for port in letter for v in states.variables_of(port)}
                guards = [t.term for t in use.tests if not _reads_after(t.term, own)]
                condition = exprs.all_of([overflows(letter), *map(step.condition, [term, *guards])])
                if solver.solve(condition) is not None:
                    risks[letter, condition] = None
    return list(risks)


def _reads_after(term: Term, variables: set[int]) -> bool:
    tests = [leaf for leaf in subterms([term]) if leaf.kind is not Kind.BEFORE]
    return any(not variables.isdisjoint(test.condition.variables) for test in tests)


def _saturated(states: States, before: Vector, letter: Letter) -> Vector:
    """The values after a step if each that leaves its range stopped at the end of it."""
    after = before
    for port in letter:
        for variable, update in states.effect(port).updates:
            values = states.variables[variable].values
            value = min(max(states.reader(update)(before), values[0]), values[-1])
            after = states.with_value(after, variable, value)
    return after
