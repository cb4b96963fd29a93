"""The `#(...)` of a system that it never takes: by their form (`dead-step`), or by a search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import islice, product
from math import inf

from foeil_smt.logic.lowering import Case, Positions
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import FALSE, TRUE, Term, subterms
from foeil_smt.queries.explanations.connectors import Connectors, Site, Use
from foeil_smt.queries.explanations.single_step import SingleStep, instances_tested
from foeil_smt.queries.parts import Part, located, name_of
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.findings import NEVER_TAKEN, Vacuity, vacuity
from foeil_smt.support.errors import render
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.warnings import quoted

_MOST_OUTCOMES_TRIED = 256
_INSTANCES_THAT_WALK = 2
_WORK_FOR_A_WALK = 20_000


def dead_steps(question: Question, system: Part) -> dict[Site, Vacuity]:
    """Those joined to a test that their own ports make false, whatever the instances.

    A test may rightly pick one of several alternatives, if the others are used elsewhere.
    """
    if not system.term.stateful:
        return {}
    live_sites: set[Site] = set()
    live_tests: set[tuple[int, ...]] = set()
    suspects: dict[Site, dict[tuple[int, ...], Use]] = {}

    def is_settled(site: Site) -> bool:
        return site in live_sites and live_tests.issuperset(suspects.get(site, ()))

    for use in Connectors(system).uses(is_settled):
        tests = tuple([id(test.formula) for test in use.tests])
        if _is_dead(question, use, use.tests):
            suspects.setdefault(use.site, {}).setdefault(tests, use)
        elif _step(question, use).satisfies(_joined(question, use.tests)) is not False:
            live_sites.add(use.site)
            live_tests.add(tests)
    return {
        site: _dead_step(question, use)
        for site, uses in suspects.items()
        for tests, use in uses.items()
        if site not in live_sites or tests not in live_tests
    }


def _joined(question: Question, parts: Collection[Part]) -> Term:
    return question.workspace.terms.both(TRUE, *[part.term for part in parts])


def _step(question: Question, use: Use, after: Collection[int] = ()) -> SingleStep:
    """The connector's step, after which these facts hold. Of other instances nothing is known."""
    known = {
        other: other == fact for fact in after for other in question.system.states.siblings(fact)
    }
    term = use.connector.term
    optional = tuple([port for port, _ in term.options])
    return SingleStep(term.letter, known.get, question.budget, optional)


def _is_dead(question: Question, use: Use, tests: Collection[Part]) -> bool:
    """Whether the tests could hold, but not in any states that the connector's ports lead to."""
    states, test = question.system.states, _joined(question, tests)
    if not test.stateful or _step(question, use).satisfies(test) is False:
        return False
    tested = set(instances_tested(test, question.system, question.budget))
    ports = [port for port in use.connector.term.letter if states.of_port(port) in tested]
    targets = [set(moves.values()) for moves in map(states.moves, ports) if moves]
    certain = [fact for facts in targets if len(facts) == 1 for fact in facts]
    if _step(question, use, certain).satisfies(test) is False:
        return True
    outcomes = list(islice(product(*targets), _MOST_OUTCOMES_TRIED + 1))
    return len(outcomes) <= _MOST_OUTCOMES_TRIED and all(
        _step(question, use, after).satisfies(test) is False for after in outcomes
    )


def _dead_step(question: Question, use: Use) -> Vacuity:
    alone = [test for test in use.tests if _is_dead(question, use, [test])]
    tests = alone[:1] or [test for test in use.tests if test.term.stateful]
    text = " & ".join(print_formula(test.formula) for test in tests)
    has_ports = any(leaf.letter for leaf in subterms([test.term for test in tests]))
    connector = use.connector.formula
    guarded = f"{quoted(connector)[:-2]} when {'...' if has_ports else text})'"
    return vacuity(
        "dead-step",
        f"{located(connector)} is never taken here: its own ports make '{text}' false, as a test "
        f"reads the state after the step. To test the state before it, write {guarded}",
        connector,
    )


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
    steps: defaultdict[Site, list[Term]] = defaultdict(list)
    for use in connectors.uses(lambda site: len(steps.get(site, ())) >= enough):
        if use.connector.term is not FALSE:
            steps[use.site].append(_joined(question, [use.connector, *use.tests]))
    return {site: question.workspace.terms.either(*terms) for site, terms in steps.items()}


def _strike_out(
    question: Question, unseen: dict[Site, Term], steps: Iterable[tuple[Vector, Letter, Vector]]
) -> None:
    for _, letter, after in steps if unseen else ():
        step = SingleStep.ending_in(after, letter, question.budget)
        for site in [site for site, term in unseen.items() if step.satisfies(term)]:
            del unseen[site]
        if not unseen:
            return
