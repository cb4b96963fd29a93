"""A system of the form `step+` as a net, whose places are the values of its small variables."""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.exprs import ZERO, Expr, conjuncts
from foeil_smt.logic.terms import Kind, Term, flattened
from foeil_smt.support.budget import Budget
from foeil_smt.support.portfolio import Declined

Place = tuple[int, int]
"""A variable and a value of it."""
Moves = dict[int, int]
"""For each value that a variable may have before a transition, its value after."""

_MOST_VALUES = 200


class Net(NamedTuple):
    initial: list[int]
    domains: list[range]
    transitions: list[dict[int, Moves]]
    """One is enabled just when each of its variables has a value that it can move."""

    def keeps_marked(self, places: set[Place], budget: Budget) -> bool:
        """Whether one of these is marked at first, and no transition can empty them all."""
        variables = {variable for variable, _ in places}
        budget.tick(1 + len(self.transitions) // 32)
        for transition in [own for own in self.transitions if not variables.isdisjoint(own)]:
            budget.tick()
            emptying = {
                v: [a for a, b in moves.items() if (v, b) not in places]
                for v, moves in transition.items()
            }
            if all(emptying.values()) and any(
                [(v, a) in places for v, sources in emptying.items() for a in sources]
            ):
                return False
        return not places.isdisjoint(enumerate(self.initial))


def net_of(workspace: Workspace, term: Term) -> Net:
    """Declines unless each step is a `#(...)` whose guards and updates each read one variable."""
    states, budget = workspace.system.states, workspace.budget
    domains = [variable.values for variable in states.variables]
    if term.kind is not Kind.PLUS or max(map(len, domains), default=0) > _MOST_VALUES:
        raise Declined
    (step,), known, transitions = term.operands, dict[tuple[int, Expr, Expr], Moves](), []

    def moves(variable: int, guard: Expr, new: Expr) -> Moves:
        if not (guard.variables | new.variables) <= {variable}:
            raise Declined
        if (variable, guard, new) not in known:
            at = [(a, {variable: a}) for a in budget.each(domains[variable])]
            substitute = states.exprs.substitute
            known[variable, guard, new] = {
                a: substitute(new, own).number
                for a, own in at
                if substitute(guard, own) is not ZERO
            }
        return known[variable, guard, new]

    for way in flattened(step, distinct=True) if step.kind is Kind.OR else [step]:
        named, *tests = way.operands if way.kind is Kind.AND else [way]
        if named.kind is not Kind.EXACT or any([test.kind is not Kind.BEFORE for test in tests]):
            raise Declined
        budget.tick(2 + 2 * len(named.letter))
        effects = [states.effect(port) for port in named.letter]
        whole = states.exprs.all_of([*[e.guard for e in effects], *[t.condition for t in tests]])
        updates = {variable: new for effect in effects for variable, new in effect.updates}
        guards: dict[int, list[Expr]] = {variable: [] for variable in updates}
        if whole is not ZERO:
            for part in conjuncts(whole):
                guards.setdefault(min(part.variables), []).append(part)
            transitions.append(
                {
                    v: moves(v, states.exprs.all_of(own), updates.get(v) or states.read(v))
                    for v, own in guards.items()
                }
            )
    return Net(states.values(states.initial), domains, [t for t in transitions if all(t.values())])
