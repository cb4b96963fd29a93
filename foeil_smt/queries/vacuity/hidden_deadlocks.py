"""A deadlock that `deadlockfree` cannot see, because the formula's conjuncts look ahead.

A partial run must be the beginning of a word of all the conjuncts together. So a step into a
deadlock, after which they have no word in common, is no step of the formula, and nothing is stuck.
"""

from __future__ import annotations

from collections.abc import Iterator

from foeil_smt.logic.system import Word, word_text
from foeil_smt.logic.terms import TRUE, Kind, Term, flattened
from foeil_smt.queries.parts import name_of
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.beginnings import beginnings, is_prefix_closed
from foeil_smt.queries.vacuity.findings import Vacuity, vacuity

_WORK_FOR_A_DIRECT_SEARCH = 100_000


def hidden_deadlocks(question: Question) -> Iterator[Vacuity]:
    """For a formula that was found free of deadlock, and has a word."""
    if word := _hidden_deadlock(question):
        name = name_of(question.formulas[0])
        yield vacuity(
            "hidden-deadlock",
            f"the run {word_text(question.system.spell_word(word))} begins a word of each conjunct "
            f"of {name}, and no next step suits them all. It does not count as stuck only because "
            f"no word of {name} begins so. To find such deadlocks, give the components states in "
            "place of the conjuncts",
        )


def _hidden_deadlock(question: Question) -> Word | None:
    """Where no step suits all the conjuncts, a partial run has ended, or else it would be stuck.

    So a dead end that is no word of the formula, nor an intended end, is no partial run.
    """
    make, lengths = question.workspace.terms, question.request.lengths
    whole = question.terms[0]
    conjuncts = flattened(whole, distinct=True) if whole.kind is Kind.AND else []
    if all(map(is_prefix_closed, conjuncts)):
        return None
    suits_each = make.both(*[beginnings(make, each) for each in conjuncts])
    automata = question.automata

    def dead_end(term: Term) -> Word | None:
        return automata.dead_end(term, make.either(*question.terms), lengths)

    with question.budget.allowance(work=_WORK_FOR_A_DIRECT_SEARCH):
        return dead_end(suits_each)
    doomed = automata.shortest(
        make.both(suits_each, make.negation(make.prefix(whole))), lengths._replace(least=1)
    )
    if doomed is None:
        return None
    onwards = make.prefix(make.sequence([*map(make.exact, doomed), TRUE]))
    return dead_end(make.both(suits_each, onwards)) or dead_end(suits_each)
