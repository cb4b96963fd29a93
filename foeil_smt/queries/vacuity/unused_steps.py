"""The `#(...)` that a system never takes, each of which gets a plain warning."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from math import inf

from foeil_smt.logic.lowering import Case, Positions
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import FALSE, Term
from foeil_smt.queries.explanations.connectors import Connectors, Site
from foeil_smt.queries.explanations.single_step import SingleStep
from foeil_smt.queries.parts import Part, name_of
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.findings import NEVER_TAKEN, Vacuity, vacuity
from foeil_smt.support.errors import render
from foeil_smt.syntax.warnings import quoted

_INSTANCES_THAT_WALK = 2
_WORK_FOR_A_WALK = 20_000


def never_taken(
    question: Question, system: Part, words: Term, among: str, known: Collection[Site]
) -> Iterator[Vacuity]:
    """A plain warning for each connector that none of `words` takes, but for the `known` ones."""
    make, connectors = question.workspace.terms, Connectors(system)

    def warning(site: Site, why: str) -> Vacuity:
        connector = connectors.written()[site]
        message = f"{name_of(system.formula)} never takes {quoted(connector)}{among}"
        return vacuity(NEVER_TAKEN, render(message, connector.span.place, why), connector)

    samples = _steps_by_site(question, connectors, _INSTANCES_THAT_WALK)
    for site in connectors.written():
        if site not in samples:
            yield warning(site, "at these counts it stands for no interaction")
    unseen = {site: step for site, step in samples.items() if site not in known}
    # Most connectors are met in a short walk in which only their first instances act.
    among_few = make.both(make.prefix(system.term), make.plus(make.either(*samples.values())))
    with question.budget.allowance(work=_WORK_FOR_A_WALK):
        _strike_out(question, unseen, question.automata.partial_runs(among_few).depth_first())
    if unseen:
        every_instance = _steps_by_site(question, connectors, inf)
        unseen = {site: every_instance[site] for site in unseen}
    while unseen:
        somewhere = Positions(make).somewhere([Case(make.either(*unseen.values()), of_step=True)])
        word = question.automata.shortest(make.both(words, somewhere), question.request.lengths)
        if word is None:
            break
        vectors = [question.system.states.initial, *question.system.states.run(word)]
        _strike_out(question, unseen, zip(vectors, word, vectors[1:], strict=False))
    for site in unseen:
        yield warning(site, "the pass says nothing about this step")


def _steps_by_site(question: Question, connectors: Connectors, enough: float) -> dict[Site, Term]:
    """The steps that each connector stands for, at `enough` of its instances if it has as many."""
    make = question.workspace.terms
    steps: defaultdict[Site, list[Term]] = defaultdict(list)
    for use in connectors.uses(lambda site: len(steps.get(site, ())) >= enough):
        if use.connector.term is not FALSE:
            steps[use.site].append(
                make.both(use.connector.term, *[test.term for test in use.tests])
            )
    return {site: make.either(*terms) for site, terms in steps.items()}


def _strike_out(
    question: Question, unseen: dict[Site, Term], steps: Iterable[tuple[Vector, Letter, Vector]]
) -> None:
    for before, letter, after in steps if unseen else ():
        step = SingleStep.between(before, letter, after, question.system.states, question.budget)
        for site in [site for site, term in unseen.items() if step.satisfies(term)]:
            del unseen[site]
        if not unseen:
            return
