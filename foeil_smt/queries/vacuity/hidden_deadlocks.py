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
    if all(map(_is_prefix_closed, conjuncts)):
        return None
    beginnings = [each if _is_prefix_closed(each) else make.prefix(each) for each in conjuncts]
    suits_each, automata = make.both(*beginnings), question.automata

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


def _is_prefix_closed(term: Term) -> bool:
    """Whether its form shows that each beginning of one of its words is a word of it too."""
    if term.kind is Kind.PLUS:
        return term.operands[0].most <= 1
    if term.kind is Kind.NOT:
        return _is_extension_closed(term.operands[0])
    return term.most <= 1 or term is TRUE or term.kind is Kind.PREFIX


def _is_extension_closed(term: Term) -> bool:
    """Whether its form shows that a word of it stays one, whatever follows."""
    if term.kind is Kind.SEQUENCE:
        return _is_extension_closed(term.operands[-1])
    if term.kind is not Kind.OR:
        return term is TRUE
    # `F | F * true` is how the temporal operators say that F begins at a position.
    extended = {
        each.operands[0]
        for each in term.operands
        if each.kind is Kind.SEQUENCE and each.operands[1:] == (TRUE,)
    }
    return all([each in extended or _is_extension_closed(each) for each in term.operands])
