"""Groups of steps of which a constraint lets a word have one kind at most.

Stated as sums, these refute a pigeonhole problem, which would take a SAT solver exponential time.
"""

from __future__ import annotations

from math import inf

from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import TRUE, Kind, Term, flattened
from foeil_smt.support.budget import Budget

_Implied = dict[Term, bool] | None
"""The tests that must occur in a word and those that must not. None if there is no such word."""


def exclusive_groups(constraints: list[Term], budget: Budget) -> list[list[Term]]:
    """Groups of tests, no two of which both occur in a word of two steps or more."""
    rivals: dict[Term, dict[Term, None]] = {}
    for conjunct in _conjuncts(constraints):
        choices = conjunct.operands if conjunct.kind is Kind.OR else ()
        ways = [_implied(choice, True, budget) for choice in choices]
        if conjunct.kind is Kind.NOT and conjunct.operands[0].kind is Kind.AND:
            ways = [_implied(part, False, budget) for part in conjunct.operands[0].operands]
        absent = [
            {t: None for t, occurs in way.items() if not occurs} for way in ways if way is not None
        ]
        for test in dict.fromkeys([test for way in absent for test in way]):
            budget.tick(len(absent))
            # If it occurs, the constraint holds in one of the other ways.
            others = [way for way in absent if test not in way]
            for rival in (
                [t for t in others[0] if all(t in way for way in others)] if others else ()
            ):
                rivals.setdefault(test, {})[rival] = rivals.setdefault(rival, {})[test] = None
    groups: list[list[Term]] = []
    grouped: set[Term] = set()
    for test, own in rivals.items():
        if test not in grouped:
            groups.append(group := [test])
            for rival in budget.each(own):
                group += [rival] if rivals[rival].keys() >= {*group} else []
            grouped.update(group)
    return groups


def _conjuncts(terms: list[Term]) -> list[Term]:
    found, seen = [], set()
    while terms:
        if (term := terms.pop()) not in seen:
            seen.add(term)
            terms += term.operands if term.kind in (Kind.AND, Kind.TEST) else ()
            found.append(term)
    return found


def _occurring(term: Term) -> Term | None:
    """The test, if the term is `test ||| true` or `test | test ||| true`."""
    if term.kind is Kind.OR and len(term.operands) == 2:
        once, often = sorted(term.operands, key=lambda operand: operand.most)
        return once if _occurring(often) is once else None
    if term.kind is Kind.SHUFFLE and len(term.operands) == 2:
        test, rest = sorted(term.operands, key=lambda operand: operand.most)
        return test if rest is TRUE and test.most == 1 and not test.stateful else None
    return None


def _implied(term: Term, holds: bool, budget: Budget) -> _Implied:
    budget.tick()
    if test := _occurring(term):
        parts = flattened(test) if test.kind is Kind.OR and not holds else [test]
        return dict.fromkeys(parts, holds)
    if term.kind in (Kind.NOT, Kind.TEST):
        return _implied(term.operands[0], holds == (term.kind is Kind.TEST), budget)
    found: dict[Term, bool] = {}
    for operand in term.operands if term.kind is (Kind.AND if holds else Kind.OR) else ():
        part = _implied(operand, holds, budget)
        if part is None or any(found.setdefault(t, occurs) != occurs for t, occurs in part.items()):
            return None
    return found


def most_uses(
    term: Term, known: dict[Term, dict[Letter, float]], budget: Budget
) -> dict[Letter, float]:
    """How often, at most, a word of a term that names its letters has each of them."""
    if term not in known:
        parts = [most_uses(operand, known, budget) for operand in term.operands if operand.named]
        found: dict[Letter, float] = {term.letter: 1} if term.kind is Kind.EXACT else {}
        for part in parts[:1] if term.kind is Kind.AND else parts:
            budget.tick(1 + len(part) // 4)
            for letter, uses in part.items():
                before = found.get(letter, 0)
                found[letter] = max(before, uses) if term.kind is Kind.OR else before + uses
        known[term] = dict.fromkeys(found, inf) if term.kind is Kind.PLUS else found
    return known[term]
