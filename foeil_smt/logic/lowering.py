"""The derived forms, written with the terms that the engines know, and no larger than they are."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from foeil_smt.logic.terms import ANY, FALSE, TRUE, Kind, Term, Terms

_SOME = {Kind.SEQUENCE: Kind.SOME_SEQUENCE, Kind.SHUFFLE: Kind.SOME_SHUFFLE}


def chain(
    terms: Terms, kind: Kind, operands: Sequence[tuple[Term, bool]], *, boolean: bool
) -> Term:
    """A sequence or shuffle of terms, each with whether it is optional.

    A run of optional operands is absent or else some of them, and joins an operand that stays.
    """

    def join(kind: Kind, *parts: Term) -> Term:
        return terms.combine(kind, parts, boolean=boolean)

    staying: list[Term] = []
    leading = FALSE
    for optional, group in groupby(operands, key=lambda operand: operand[1]):
        run = [term for term, _ in group]
        if not optional:
            staying += run
        elif staying:
            extended = join(kind, staying[-1], join(_SOME[kind], *run))
            staying[-1] = join(Kind.OR, staying[-1], extended)
        else:
            leading = join(_SOME[kind], *run)
    if not staying:
        return leading
    return join(kind, join(Kind.OR, staying[0], join(kind, leading, staying[0])), *staying[1:])


def powers(terms: Terms, term: Term, least: int, most: int, *, boolean: bool) -> Term:
    """`F^2..4` is `F * (F | F * (F | F * F))`, which has each power once."""
    tail = term
    for _ in range(most - least):
        tail = terms.combine(Kind.OR, [term, terms.sequence([term, tail])], boolean=boolean)
    if tail is term:
        return terms.power(term, least)
    return tail if least == 1 else terms.sequence([terms.power(term, least - 1), tail])


def projection(terms: Terms, kept: Term, word: Term) -> Term:
    kept = terms.both(ANY, kept) if kept.most > 1 else kept
    others, theirs = terms.plus(_other_step(terms, kept)), terms.both(word, terms.plus(kept))
    mixed = terms.combine(Kind.SHUFFLE, [theirs, others], boolean=True)
    return terms.either(others, theirs, mixed)


def _other_step(terms: Terms, step: Term) -> Term:
    if step is ANY or step is FALSE:
        return FALSE if step is ANY else ANY
    if step.kind is Kind.AND and len(step.operands) == 2 and step.operands[0] is ANY:
        negated = step.operands[1]
        if negated.kind is Kind.NOT and negated.operands[0].most == 1:
            return negated.operands[0]
    return terms.both(ANY, terms.negation(step))


class Case(NamedTuple):
    """One way for a formula to hold at a position."""

    term: Term
    of_step: bool = False
    """Whether the term is about the step there alone. Otherwise it is about the whole suffix."""


Cases = Sequence[Case]
"""It holds if any of them does."""


class Positions:
    """The temporal operators. What a single step decides needs no negation of a sequence."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms

    def beginning(self, term: Term, holds: bool) -> Case:
        """That a word of `term` begins at the position, or that none does."""
        terms = self._terms
        if term is TRUE or term.most <= 1:
            step = ANY if term is TRUE else term
            return Case(step if holds else _other_step(terms, step), True)
        return self.suffix(self._extended(term), holds)

    def suffix(self, term: Term, holds: bool) -> Case:
        return Case(term if holds else self._terms.negation(term))

    def every(self, parts: Sequence[Cases]) -> Case:
        cases = [self._any(part) for part in parts]
        steps = [case.term for case in cases if case.of_step and case.term is not ANY]
        step = self._terms.both(*steps) if steps else ANY
        suffixes = [case.term for case in cases if not case.of_step]
        if not suffixes or step is FALSE:
            return Case(step, True)
        return Case(self._terms.both(self._extended(step), *suffixes))

    def whole(self, cases: Cases) -> Term:
        """The words at whose first position one of the cases holds."""
        term, of_step = self._any(cases)
        return self._extended(term) if of_step else term

    def somewhere(self, cases: Cases) -> Term:
        return self._after(TRUE, self.whole(cases))

    def nowhere(self, cases: Cases) -> Term:
        """A conjunct for each case of a suffix, so that each may get an automaton of its own."""
        terms = self._terms
        step = self._any([case for case in cases if case.of_step]).term
        conjuncts = [terms.negation(self.somewhere([case])) for case in cases if not case.of_step]
        return terms.both(self._throughout(_other_step(terms, step)), *conjuncts)

    def everywhere(self, cases: Cases, failures: Cases) -> Term:
        term, of_step = self._any(cases)
        return self._throughout(term) if of_step else self.nowhere(failures)

    def until(self, before: Cases, goal: Cases) -> Term:
        term, of_step = self._any(before)
        if of_step:
            return self._after(self._throughout(term), self.whole(goal))
        return self._terms.until(term, self.whole(goal))

    def _any(self, cases: Cases) -> Case:
        steps = [case.term for case in cases if case.of_step]
        step = ANY if ANY in steps else self._terms.either(*steps)
        suffixes = [case.term for case in cases if not case.of_step]
        if not suffixes or step is ANY:
            return Case(step, True)
        return Case(self._terms.either(self._extended(step), *suffixes))

    def _throughout(self, step: Term) -> Term:
        return TRUE if step is ANY else self._terms.plus(step)

    def _extended(self, term: Term) -> Term:
        terms = self._terms
        return TRUE if term is ANY else terms.either(term, terms.sequence([term, TRUE]))

    def _after(self, first: Term, term: Term) -> Term:
        return self._terms.either(term, self._terms.sequence([first, term]))
