"""An invariant and its obligations as an SMT-LIB 2 script, and their check by a fresh solver."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.proofs.arithmetic_text import (
    arithmetic_text,
    first_of,
    is_linear,
    joined,
    numeral,
    with_lets,
)
from foeil_smt.smt.proofs.machine import Cardinality, Cube, Lemma, Machine
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import Disagreement

__all__ = ["Obligation", "Script", "joined", "script_of"]


class Obligation(NamedTuple):
    claim: str
    denial: str
    """A formula that has no model if the claim is true."""


class Script(NamedTuple):
    logic: str
    definitions: list[str]
    obligations: list[Obligation]

    def text(self) -> str:
        lines = [f"(set-logic {self.logic})", *self.definitions]
        for claim, denial in self.obligations:
            lines += [
                "",
                f"; unsat: {claim}",
                "(push 1)",
                f"(assert {denial})",
                "(check-sat)",
                "(pop 1)",
            ]
        return "\n".join(lines) + "\n"

    def check(self, budget: Budget) -> None:
        from foeil_smt.smt.solver import Z3

        for claim, denial in self.obligations:
            z3 = Z3("QF_FD" if self.logic == "QF_UF" else self.logic, budget)
            z3.add("\n".join([*self.definitions, f"(assert {denial})"]))
            if z3.check():
                raise Disagreement(f"an invariant failed its check, which was that {claim}")


def script_of(
    machine: Machine, lemmas: Sequence[Lemma], escapes: Sequence[tuple[Cube, Cube]], violation: str
) -> Script:
    """Each `var` is an integer there, so the check does not rest on how numbers were coded."""
    writer = _Writer(machine)
    lines = writer.declarations()
    shapes = {(t.total, len(t.literals)) for t in lemmas if isinstance(t, Cardinality)}
    lines += [_define_counter(*shape) for shape in sorted(shapes)]
    lines += [writer.invariant(lemmas), *writer.transition_system(escapes)]
    now, then = writer.invariant_in(after=False), writer.invariant_in(after=True)
    gates = " gates" * bool(machine.predicates)
    obligations = [
        Obligation("the invariant holds at first", f"(and initial (not {now}))"),
        Obligation("each step keeps the invariant", f"(and {now} gates step (not {then}))"),
        Obligation(f"the invariant excludes {violation}", f"(and {now}{gates} fault)"),
    ]
    if escapes:
        ways = joined("or", [writer.all_of([*cube, *inputs]) for cube, inputs in escapes], "\n  ")
        claim = "each state that 'fault' leaves out has a step"
        obligations.append(Obligation(claim, f"(and {now} {ways} gates (not step))"))
    return Script(writer.logic, lines, obligations)


class _Writer:
    """Writes a machine's literals in the model's names."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._states = states = machine.system.states
        self._integers = {v: str(each) for v, each in enumerate(states.variables) if each.name}
        self._names = {variable: f"choice{variable}" for variable in machine.inputs}
        for variable, name in machine.letters.meanings(machine.system):
            if variable in self._names:
                self._names[variable] = f"|{name}|"
        self._names |= {bit: f"|{name}|" for bit, name in machine.names.items()}
        self._updates = {v: machine.run.updates(0, v) for v in self._integers}
        self._gates = machine.circuit.gates | {p: (x,) for p, x in machine.predicates.items()}
        self._step_gates = self._cone(
            [machine.following[bit] for bit in machine.names]
            + [literal for clause in machine.requirements for literal in clause]
            + [taken for updates in self._updates.values() for taken, _ in updates]
            + list(machine.predicates)
        )

    @property
    def logic(self) -> str:
        if not self._integers:
            return "QF_UF"
        used = [each.condition for each in self._machine.comparisons.values()]
        used += [value for updates in self._updates.values() for _, value in updates]
        return "QF_LIA" if is_linear(used) else "QF_NIA"

    def _cone(self, roots: list[Literal]) -> list[Literal]:
        """The gates that these literals depend on, short of the comparisons, each after its own."""
        needed = set()
        while roots:
            gate = abs(roots.pop())
            if gate in self._gates and gate not in needed and gate not in self._machine.comparisons:
                needed.add(gate)
                roots += self._gates[gate]
        return sorted(needed)

    def text(self, literal: Literal) -> str:
        if literal in (YES, NO):
            return "true" if literal == YES else "false"
        if comparison := self._machine.comparisons.get(abs(literal)):
            read = partial(self._read, after=comparison.after)
            name = arithmetic_text(comparison.condition, read)
        else:
            name = self._names.get(abs(literal)) or f"g{abs(literal)}"
        return name if literal > 0 else f"(not {name})"

    def all_of(self, literals: Iterable[Literal]) -> str:
        self._machine.budget.tick()
        return joined("and", map(self.text, literals))

    def _read(self, variable: int, after: bool = False) -> str | list[str]:
        if variable in self._integers:
            return "|" + self._integers[variable] + "'" * after + "|"
        facts = self._machine.digits[variable][1]
        return [self.text(self._machine.following[bit] if after else bit) for bit in facts]

    def declarations(self) -> list[str]:
        machine, integers = self._machine, self._integers.values()
        return [
            "; The state: the components' states, and how far each part of the formula has come.",
            *[f"(declare-const {self._names[bit]} Bool)" for bit in machine.names],
            *[f"(declare-const |{name}| Int)" for name in integers],
            "; A step: its interaction, and its choices of a derivation.",
            *[f"(declare-const {self._names[variable]} Bool)" for variable in machine.inputs],
            *[f"(declare-const |{name}'| Int)" for name in integers],
            *[f"(declare-const g{gate} Bool)" for gate in self._step_gates],
        ]

    def invariant(self, lemmas: Sequence[Lemma]) -> str:
        parameters = [f"({self._names[bit]} Bool)" for bit in self._machine.names]
        parameters += [f"(|{name}| Int)" for name in self._integers.values()]
        parts = []
        for variable, name in self._integers.items():
            values = self._machine.run.values(variable)
            parts.append(f"(<= {numeral(values[0])} |{name}| {numeral(values[-1])})")
        for lemma in lemmas:
            texts = [self.text(literal) for literal in lemma.literals]
            if isinstance(lemma, Cardinality):
                parts.append(f"({_counter(lemma.total, len(texts))} {' '.join(texts)})")
            else:
                parts.append(joined("or", texts))
        gates = self._cone([literal for lemma in lemmas for literal in lemma.literals])
        bindings = [(f"g{gate}", self.all_of(self._gates[gate])) for gate in gates]
        body = with_lets(bindings, joined("and", parts, "\n  "))
        return f"(define-fun invariant ({' '.join(parameters)}) Bool {body})"

    def invariant_in(self, *, after: bool) -> str:
        following = self._machine.following
        arguments = [self.text(following[bit] if after else bit) for bit in self._machine.names]
        arguments += [str(self._read(variable, after)) for variable in self._integers]
        return f"(invariant {' '.join(arguments)})"

    def transition_system(self, escapes: Sequence[tuple[Cube, Cube]]) -> list[str]:
        machine, states = self._machine, self._states
        initial = [self.text(bit if machine.initial[bit] else -bit) for bit in machine.names]
        wiring = [f"(= g{gate} {self.all_of(self._gates[gate])})" for gate in self._step_gates]
        for variable, name in self._integers.items():
            initial.append(f"(= |{name}| {numeral(states.value(states.initial, variable))})")
            cases = [
                (self.text(taken), arithmetic_text(value, self._read, as_integer=True))
                for taken, value in self._updates[variable]
            ]
            wiring.append(f"(= |{name}'| {first_of(cases, f'|{name}|')})")
        allowed = [joined("or", map(self.text, clause)) for clause in machine.requirements]
        bad = [self.all_of(machine.bad), *[f"(not {self.all_of(cube)})" for cube, _ in escapes]]
        definitions = {"initial": initial, "gates": wiring, "step": allowed, "fault": bad}
        return [
            f"(define-fun {name} () Bool " + joined("and", parts, "\n  ") + ")"
            for name, parts in definitions.items()
        ]


def _counter(total: int, size: int) -> str:
    return f"exactly_{total}_of_{size}"


def _define_counter(total: int, size: int) -> str:
    """`nk` says that at least k of those so far hold."""
    levels = range(1, total + 2)
    text = f"(let ((n0 true) {' '.join(f'(n{k} false)' for k in levels)}) "
    for i in range(size):
        text += f"(let ({' '.join(f'(n{k} (or n{k} (and n{k - 1} x{i})))' for k in levels)}) "
    text += f"(and n{total} (not n{total + 1}))" + ")" * (size + 1)
    parameters = " ".join(f"(x{i} Bool)" for i in range(size))
    return f"(define-fun {_counter(total, size)} ({parameters}) Bool {text})"
