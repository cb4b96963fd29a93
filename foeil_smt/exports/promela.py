"""A sentence of the form `step+` as a Promela process, with a `d_step` for each interaction."""

from __future__ import annotations

from foeil_smt.exports.interactions import Interactions
from foeil_smt.exports.promela_data import PromelaData
from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.exprs import ZERO, Expr
from foeil_smt.logic.system import Letter, interaction_text
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.support.errors import UsageError

# Spin takes 2,048 statements in a d_step, less one for each other d_step that ends elsewhere.
_STATEMENTS_A_D_STEP = 1000
_MOST_FURTHER_D_STEPS = 1000
_DEFAULT_VECTOR_BYTES = 1024


def to_promela(workspace: Workspace, term: Term, lengths: Lengths) -> str:
    """A program that has a state for each that `states` counts, and blocks in each deadlock."""
    if term.kind is not Kind.PLUS or term.operands[0].most > 1:
        raise UsageError(
            "cannot export to promela: the sentence is not of the form step+",
            hint="write it as (A | B | ...)+, where each choice is one interaction",
        )
    if lengths != Lengths():
        raise UsageError("promela has no bound on length", hint="give Spin's verifier -m instead")
    return _Program(workspace).text(term.operands[0])


class _Program:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._states = workspace.system.states
        self._data = PromelaData(self._states, workspace.budget)
        self._further_d_steps = 0

    def text(self, step: Term) -> str:
        interactions = Interactions(self._workspace).of(step)
        options = [line for letter, test in interactions if (line := self._option(letter, test))]
        # A sentence without any step is never stuck, since no rest of it is left to run.
        body = (
            ["  do", *options, "  od"] if options else ["  false" if interactions else "end: false"]
        )
        head = ["/* Each array has a type's instances, from instance 1 at index 0. */"]
        if (size := 4 * len(self._states.variables) + 64) > _DEFAULT_VECTOR_BYTES:
            head.append(f"/* Compile pan.c with -DVECTORSZ={size}. */")
        lines = [*head, *self._data.declarations, "", "active proctype system() {", *body, "}"]
        return "\n".join(lines) + "\n"

    def _option(self, letter: Letter, test: Term) -> str | None:
        """The line for an interaction, or None if it can never be taken."""
        self._workspace.budget.tick(len(letter))
        effects = [self._states.effect(port) for port in letter]
        updates = {variable: value for effect in effects for variable, value in effect.updates}
        condition = self._precondition(test, updates, {})
        guard = self._states.exprs.all_of([*[effect.guard for effect in effects], condition])
        if guard is ZERO:
            return None
        statements = [line for effect in effects for line in self._data.assignments(effect.updates)]
        label = interaction_text(self._workspace.system.spell(letter))
        return f"  :: {self._indivisible(self._data.text(guard), statements)}  /* {label} */"

    def _precondition(self, test: Term, updates: dict[int, Expr], known: dict[Term, Expr]) -> Expr:
        """The weakest precondition of a test, since a `d_step` can be blocked only at its start."""
        self._workspace.budget.tick()
        exprs = self._states.exprs
        if test not in known:
            parts = [self._precondition(operand, updates, known) for operand in test.operands]
            if test.kind is Kind.BEFORE:
                known[test] = test.condition
            elif test.kind in (Kind.STATE, Kind.AFTER):
                known[test] = exprs.substitute(test.condition, updates)
            elif test.kind is Kind.NOT:
                known[test] = exprs.negation(*parts)
            else:
                known[test] = exprs.any_of(parts) if test.kind is Kind.OR else exprs.all_of(parts)
        return known[test]

    def _indivisible(self, guard: str, effects: list[str]) -> str:
        first, *others = [
            "; ".join(effects[start : start + _STATEMENTS_A_D_STEP])
            for start in range(0, len(effects), _STATEMENTS_A_D_STEP)
        ] or ["skip"]
        self._further_d_steps += len(others)
        if self._further_d_steps > _MOST_FURTHER_D_STEPS:
            raise UsageError(
                f"cannot export to promela: Spin cannot take so many interactions of over "
                f"{_STATEMENTS_A_D_STEP:,} assignments each",
                hint="use fewer instances",
            )
        steps = "; ".join(f"d_step {{ {body} }}" for body in [f"{guard} -> {first}", *others])
        return f"atomic {{ {steps} }}" if others else steps
