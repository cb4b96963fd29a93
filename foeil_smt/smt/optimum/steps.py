"""What the state equation reads off a term. Whatever it does not understand, it leaves out."""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.logic.exprs import ONE, Expr, ExprFactory
from foeil_smt.logic.lowering import Case, Positions
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import ANY, TRUE, Kind, Term, Terms, allows, step_tests
from foeil_smt.support.numerals import Number
from foeil_smt.support.portfolio import Declined


class Interaction(NamedTuple):
    letter: Letter
    weight: Number
    before: Expr = ONE
    after: Expr = ONE


def conjuncts_of(term: Term) -> list[Term]:
    if term.kind not in (Kind.AND, Kind.TEST):
        return [term]
    return [part for operand in term.operands for part in conjuncts_of(operand)]


def driver_of(term: Term) -> tuple[Term, list[Term]]:
    """The conjunct that names the steps and bears all the weights, and the others."""
    parts = conjuncts_of(term)
    drivers = [part for part in parts if part.weighted] or [part for part in parts if part.named][
        :1
    ]
    if len(drivers) != 1 or not drivers[0].named:
        raise Declined("no one conjunct names the steps and has all the weights")
    parts.remove(drivers[0])
    return drivers[0], parts


def interactions_of(step: Term, exprs: ExprFactory) -> list[Interaction]:
    """The ways to take a named term of one step."""
    if step.kind is Kind.EXACT:
        return [Interaction(step.letter, step.weight or 0)]
    if step.kind in (Kind.OR, Kind.FALSE):
        return [each for operand in step.operands for each in interactions_of(operand, exprs)]
    if step.kind not in (Kind.AND, Kind.TEST):
        raise Declined("a step is of an unknown form")
    driver, tests = driver_of(step)
    before = [test.condition for test in tests if test.kind is Kind.BEFORE]
    after = [state_condition(test, exprs) for test in tests]
    return [
        Interaction(letter, weight, exprs.all_of([old, *before]), exprs.all_of([new, *after]))
        for letter, weight, old, new in interactions_of(driver, exprs)
    ]


def state_condition(test: Term, exprs: ExprFactory, holds: bool = True) -> Expr:
    """Something that is true of the states after each step that passes a test, or fails it."""
    if test.kind in (Kind.STATE, Kind.AFTER):
        return test.condition if holds else exprs.negation(test.condition)
    if test.kind in (Kind.NOT, Kind.TEST):
        return state_condition(test.operands[0], exprs, holds == (test.kind is Kind.TEST))
    if test.kind in (Kind.AND, Kind.OR):
        parts = [
            state_condition(t, exprs, holds)
            for t in test.operands
            if t is not ANY or holds or test.kind is Kind.OR
        ]
        return exprs.all_of(parts) if holds == (test.kind is Kind.AND) else exprs.any_of(parts)
    return ONE


def may_pass(test: Term, letter: Letter) -> bool:
    """False only if no step with this letter passes the test."""
    if test.kind is Kind.PORT:
        return test.letter[0] in letter
    if test.kind in (Kind.EXACT, Kind.CHOICE):
        return bool(letter) and allows(test, letter)
    if test.kind is Kind.OR:
        return any([may_pass(operand, letter) for operand in test.operands])
    return test.kind not in (Kind.AND, Kind.TEST) or all(
        [may_pass(t, letter) for t in test.operands]
    )


class Goals(NamedTuple):
    """Tests of one step that constraints ask for: of some step, of the last, and of each."""

    some: list[Term]
    last: list[Term]
    each: list[Term]
    is_all: bool
    """Whether the constraints ask for nothing else."""


def goals_in(constraints: list[Term], terms: Terms) -> Goals:
    some, last, each = list[Term](), list[Term](), list[Term]()
    for constraint in constraints:
        tests = step_tests([constraint])
        if len(tests) != 1:
            continue
        (test,) = tests
        ending = terms.sequence([TRUE, test])
        if constraint is Positions(terms).somewhere([Case(test, True)]):
            some.append(test)
        elif constraint is terms.plus(test):
            each.append(test)
        elif constraint is terms.either(test, ending):
            last.append(test)
    is_all = len(some) + len(last) + len(each) == len(constraints)
    for constraint in constraints:
        if constraint.kind is Kind.SHUFFLE:
            some += [operand for operand in constraint.operands if operand.most == 1]
        elif constraint.kind is Kind.SEQUENCE and constraint.operands[-1].most == 1:
            last.append(constraint.operands[-1])
    return Goals(some, last, each, is_all)
