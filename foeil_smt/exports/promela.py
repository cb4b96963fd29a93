"""A sentence of the form `step+` as a Promela process, with a `d_step` for each interaction."""

from __future__ import annotations

from foeil_smt.automata.search.turns import Declined
from foeil_smt.automata.symbolic.network import ALWAYS, NEVER, Condition, Letters, Pairs
from foeil_smt.automata.symbolic.steps import Atom, Steps
from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.system import interaction_text
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.support.errors import UsageError

_MOST_INTERACTIONS = 100_000


def to_promela(workspace: Workspace, term: Term, lengths: Lengths) -> str:
    """Spin stores a state for each that `states` counts, and a deadlock is an invalid end state."""
    if term.kind is not Kind.PLUS or term.operands[0].most > 1:
        raise UsageError(
            "cannot export to promela: the sentence is not of the form step+",
            hint="write it as (A | B | ...)+, where each choice is one interaction",
        )
    if lengths != Lengths():
        raise UsageError("promela has no bound on length", hint="give Spin's verifier -m instead")
    try:
        return _Program(workspace).text(term.operands[0])
    except Declined:
        raise UsageError(
            "cannot export to promela: the step has 'prefix', or too many optional parties"
        ) from None


class _Program:
    def __init__(self, workspace: Workspace) -> None:
        self._system = system = workspace.system
        self._steps = Steps(system, workspace.budget)
        self._network = self._steps.network()
        self._facts = system.states.instances()
        self._types = list(dict.fromkeys(system.states.name(f.start).type for f in self._facts))
        self._listed = 0

    def text(self, step: Term) -> str:
        lines = [
            "/* Each array has the states of a type's instances, from instance 1 at index 0. */"
        ]
        for variable, facts in enumerate(self._facts):
            first = self._system.states.name(facts.start)
            if first.instance == 1:
                legend = ", ".join(
                    f"{i} {self._system.states.name(f).state}" for i, f in enumerate(facts)
                )
                size = "bit" if len(facts) <= 2 else "byte" if len(facts) <= 256 else "int"
                values = self._network.initial[
                    variable : variable + self._system.counts[first.type]
                ]
                starts = ", ".join(map(str, values))
                array = f"{self._array(first.type)}[{len(values)}]"
                lines.append(f"{size} {array} = {{ {starts} }};  /* {first.type}: {legend} */")
        options = [line for atom in self._steps.atoms(step) for line in self._options(atom)]
        body = ["  do", *dict.fromkeys(options), "  od"] if options else ["  skip"]
        return "\n".join([*lines, "", "active proctype system() {", *body, "}"]) + "\n"

    def _array(self, type_name: str) -> str:
        readable = f"_{type_name}" if type_name.isascii() else ""
        return f"t{self._types.index(type_name)}{readable}"

    def _variable(self, variable: int) -> str:
        name = self._system.states.name(self._facts[variable].start)
        return f"{self._array(name.type)}[{name.instance - 1}]"

    def _options(self, atom: Atom) -> list[str]:
        """A `d_step` cannot choose, so each optional party that could move doubles them."""
        letters = [atom.letters.required]
        for port in atom.letters.optional:
            if self._network.parties[port]:
                letters += filter(None, [self._system.letter((*own, port)) for own in letters])
            if self._listed + len(letters) > _MOST_INTERACTIONS:
                raise Declined
        self._listed += len(letters) - 1
        return [self._option(Letters(letter, ()), atom.after) for letter in letters]

    def _option(self, letters: Letters, after: Condition) -> str:
        self._steps.budget.tick(len(letters.required))
        moves = dict(filter(None, map(self._network.parties.__getitem__, letters.required)))
        guards = [self._among(v, [a for a, _ in pairs]) for v, pairs in moves.items()]
        guards = [g for g in [*guards, self._condition(after, moves)] if g != "true"] or ["true"]
        effects = [
            f"{self._variable(variable)} = {self._moved(variable, pairs)}"
            for variable, pairs in moves.items()
            if any(a != b for a, b in pairs)
        ]
        label = interaction_text(self._system.spell(letters.required))
        body = f"{' && '.join(guards)} -> {'; '.join(effects) or 'skip'}"
        return f"  :: d_step {{ {body} }}  /* {label} */"

    def _moved(self, variable: int, pairs: Pairs) -> str:
        text = str(pairs[-1][1])
        for source, target in pairs[:-1]:
            if target != pairs[-1][1]:
                text = f"({self._variable(variable)} == {source} -> {target} : {text})"
        return text

    def _among(self, variable: int, values: list[int]) -> str:
        if len(values) in (0, self._network.sizes[variable]):
            return "true" if values else "false"
        return "(" + " || ".join(f"{self._variable(variable)} == {v}" for v in values) + ")"

    def _condition(self, condition: Condition, moves: dict[int, Pairs]) -> str:
        """A test of the states after a step, put in terms of those before it."""
        self._steps.budget.tick()
        if condition is ALWAYS or condition is NEVER:
            return "true" if condition is ALWAYS else "false"
        if condition.parts:
            parts = [self._condition(part, moves) for part in condition.parts]
            return "(" + (" && " if condition.every else " || ").join(parts) + ")"
        variable, values = condition.variable, list(condition.values)
        if variable in moves:
            values = [source for source, target in moves[variable] if target in values]
        return self._among(variable, values)
