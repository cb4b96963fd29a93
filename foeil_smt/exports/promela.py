"""A sentence of the form `step+` as a Promela process, with a `d_step` for each interaction."""

from __future__ import annotations

from foeil_smt.exports.interactions import Interactions
from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.system import Letter, interaction_text
from foeil_smt.logic.terms import TRUE, Kind, Term
from foeil_smt.support.errors import UsageError

# Spin takes 2,048 statements in a d_step, less one for each other d_step that ends elsewhere.
_STATEMENTS_A_D_STEP = 1000
_MOST_FURTHER_D_STEPS = 1000
# Its parser runs out of stack on a longer list of initial values.
_LONGEST_ARRAY = 4096
_DEFAULT_VECTOR_BYTES = 1024


def to_promela(workspace: Workspace, term: Term, lengths: Lengths) -> str:
    """Spin stores a state for each that `states` counts, and a deadlock is an invalid end state."""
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
        self._system = workspace.system
        self._states = workspace.system.states
        self._cells: dict[range, str] = {}
        self._further_d_steps = 0

    def text(self, step: Term) -> str:
        lines = [
            "/* Each array has the states of a type's instances, from instance 1 at index 0. */",
            *self._declarations(),
        ]
        if (size := 4 * len(self._cells) + 64) > _DEFAULT_VECTOR_BYTES:
            lines.append(f"/* Compile pan.c with -DVECTORSZ={size}. */")
        interactions = Interactions(self._workspace, lambda port: not self._states.moves(port))
        options = [self._option(*interaction) for interaction in interactions.of(step)]
        body = ["  do", *options, "  od"] if options else ["  skip"]
        return "\n".join([*lines, "", "active proctype system() {", *body, "}"]) + "\n"

    def _declarations(self) -> list[str]:
        states, lines = self._states, []
        by_type: dict[str, list[range]] = {}
        for facts in states.instances():
            by_type.setdefault(states.name(facts.start).type, []).append(facts)
        for number, (name, instances) in enumerate(by_type.items()):
            first = instances[0]
            legend = ", ".join(f"{i} {states.name(f).state}" for i, f in enumerate(first))
            size = "bit" if len(first) <= 2 else "byte" if len(first) <= 256 else "int"
            for start in range(0, len(instances), _LONGEST_ARRAY):
                array = f"t{number}" + f"_{name}" * name.isascii() + f"_{start}" * bool(start)
                own = instances[start : start + _LONGEST_ARRAY]
                self._cells |= {facts: f"{array}[{i}]" for i, facts in enumerate(own)}
                values = ", ".join(str(states.current(states.initial, f) - f.start) for f in own)
                lines.append(
                    f"{size} {array}[{len(own)}] = {{ {values} }};  /* {name}: {legend} */"
                )
        return lines

    def _option(self, letter: Letter, after: Term) -> str:
        self._workspace.budget.tick(len(letter))
        states = self._states
        moves = {states.of_port(p): own for p in letter if (own := states.moves(p))}
        guards = [self._among(facts, list(own)) for facts, own in moves.items()]
        guards = [g for g in [*guards, self._condition(after, moves)] if g != "true"] or ["true"]
        effects = [
            f"{self._cells[facts]} = {self._moved(facts, own)}"
            for facts, own in moves.items()
            if any(a != b for a, b in own.items())
        ]
        label = interaction_text(self._system.spell(letter))
        return f"  :: {self._indivisible(' && '.join(guards), effects)}  /* {label} */"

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

    def _moved(self, facts: range, moves: dict[int, int]) -> str:
        *others, (_, last) = [(a - facts.start, b - facts.start) for a, b in moves.items()]
        text = str(last)
        for source, target in others:
            if target != last:
                text = f"({self._cells[facts]} == {source} -> {target} : {text})"
        return text

    def _among(self, facts: range, some: list[int]) -> str:
        if len(some) in (0, len(facts)):
            return "true" if some else "false"
        return "(" + " || ".join(f"{self._cells[facts]} == {f - facts.start}" for f in some) + ")"

    def _condition(self, term: Term, moves: dict[range, dict[int, int]]) -> str:
        """A test of the states after a step, put in terms of those before it."""
        self._workspace.budget.tick()
        if term is TRUE:
            return "true"
        if term.kind is Kind.STATE:
            facts = self._states.siblings(term.state)
            own = moves.get(facts, {term.state: term.state})
            return self._among(facts, [a for a, b in own.items() if b == term.state])
        parts = [self._condition(operand, moves) for operand in term.operands]
        if term.kind is Kind.NOT:
            return f"(!{parts[0]})"
        return "(" + (" && " if term.kind is Kind.AND else " || ").join(parts) + ")"
