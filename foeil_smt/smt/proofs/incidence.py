"""Reads a system as a Petri net, and gives its incidence matrix, from which P-invariants follow."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from foeil_smt.logic.exprs import ZERO, Expr, Op, required_values
from foeil_smt.logic.states import States
from foeil_smt.logic.terms import Kind, Term, flattened
from foeil_smt.smt.data.variables import Usage

Sparse = dict[int, int]


class Place(NamedTuple):
    """A value of a variable, which has a token while it is current; or, with none, a counter."""

    variable: int
    value: int | None

    def tokens(self, states: States) -> Expr:
        variable = states.read(self.variable)
        if self.value is None:
            return states.exprs.linear([(1, variable)], -variable.low)
        return states.exprs.equal(variable, self.value)


def incidence(term: Term, usage: Usage) -> tuple[list[Place], list[Sparse]]:
    """The places, and columns of which the effect of each step of `term` is a combination.

    There are no places if `term` does not say which interactions its steps are.
    """
    if (interactions := _interactions(term, {})) is None:
        return [], []
    places: list[Place] = []
    for number, variable in enumerate(usage.budget.each(usage.states.variables)):
        values = [None] if usage.is_counter(number) else variable.values
        places += [Place(number, value) for value in values]
    numbers = {place: number for number, place in enumerate(places)}
    columns = set()
    for interaction in interactions:
        for effect in usage.budget.each(_effects(interaction, usage)):
            columns.add(tuple(sorted([(numbers[place], n) for place, n in effect.items() if n])))
    return places, [dict(column) for column in sorted(columns) if column]


def _interactions(term: Term, known: dict[Term, set[Term] | None]) -> set[Term] | None:
    """The `#(...)` of which each step of each word is one, if there are such."""
    if term.kind in (Kind.EXACT, Kind.CHOICE) or _is_guarded_interaction(term):
        return {term}
    if term not in known:
        known[term] = None
        if term.operands and term.kind not in (Kind.NOT, Kind.UNTIL):
            parts = [_interactions(operand, known) for operand in term.operands]
            named = [part for part in parts if part is not None]
            if term.kind is Kind.AND:
                known[term] = min(named, key=len, default=None)
            elif len(named) == len(parts):
                known[term] = set().union(*named)
    return known[term]


def _is_guarded_interaction(term: Term) -> bool:
    kinds = [operand.kind for operand in term.operands] if term.kind is Kind.AND else []
    return kinds in ([Kind.EXACT, Kind.BEFORE], [Kind.CHOICE, Kind.BEFORE])


def _effects(interaction: Term, usage: Usage) -> Iterator[Mapping[Place, int]]:
    """The columns of a `#(...)`: those of its fixed parties together, and of each optional one."""
    known = {}
    if interaction.kind is Kind.AND:
        interaction, test = flattened(interaction)
        known = required_values(test.condition)
    yield from _joint_effects(interaction.letter, known, usage)
    for port, _ in interaction.options:
        yield from _joint_effects([port], known, usage)


def _joint_effects(
    ports: Iterable[int], known: dict[int, int], usage: Usage
) -> Iterator[Mapping[Place, int]]:
    """A counter changes by a linear sum of some expressions, each of which gets a column."""
    states, exprs = usage.states, usage.states.exprs
    effects = [states.effect(port) for port in ports]
    known = known | {v: n for effect in effects for v, n in required_values(effect.guard).items()}
    fixed: Counter[Place] = Counter()
    varying: dict[Expr, dict[Place, int]] = defaultdict(dict)
    for guard, updates, _ in effects:
        for variable, update in updates:
            if usage.is_counter(variable):
                change = exprs.linear([(1, update), (-1, states.read(variable))])
                constant, summands = _linear_form(exprs.substitute(change, known))
                fixed[Place(variable, None)] = constant
                for summand, factor in summands:
                    varying[summand][Place(variable, None)] = factor
            elif moves := _moves(variable, guard, update, known, usage):
                (source, target), *others = moves
                fixed.update(_difference([target], [source]))
                yield from [_difference([to, source], [origin, target]) for origin, to in others]
    yield from [fixed, *varying.values()]


def _linear_form(expr: Expr) -> tuple[int, list[tuple[Expr, int]]]:
    if expr.op in (Op.SUM, Op.CONSTANT):
        return expr.number, list(zip(expr.operands, expr.numbers, strict=True))
    return 0, [(expr, 1)]


def _moves(
    variable: int, guard: Expr, update: Expr, known: dict[int, int], usage: Usage
) -> list[tuple[Place, Place]]:
    """Pairs of values before and after, of which whatever the update does is a combination."""
    exprs, values = usage.states.exprs, usage.states.variables[variable].values
    moves = []
    for source in usage.budget.each([known[variable]] if variable in known else values):
        if variable in known or exprs.substitute(guard, {variable: source}) is not ZERO:
            new = exprs.substitute(update, known | {variable: source})
            targets = range(max(new.low, values[0]), min(new.high, values[-1]) + 1)
            moves += [(Place(variable, source), Place(variable, target)) for target in targets]
    return moves


def _difference(more: list[Place], less: list[Place]) -> Counter[Place]:
    total = Counter(more)
    total.subtract(less)
    return total
