"""An invariant and its obligations as an SMT-LIB 2 script, and their check by a fresh solver."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.proofs.machine import Clause, Cube, Lemma, Machine
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import Disagreement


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


def joined(operator: str, parts: Iterable[str], separator: str = " ") -> str:
    items = list(parts)
    if len(items) < 2:
        return items[0] if items else {"and": "true", "or": "false", "+": "0"}[operator]
    return f"({operator}{separator}{separator.join(items)})"


def script_of(
    machine: Machine, lemmas: Sequence[Lemma], escapes: Sequence[tuple[Cube, Cube]], violation: str
) -> Script:
    names = {bit: f"|{name}|" for bit, name in machine.names.items()}
    names |= {variable: f"choice{variable}" for variable in machine.inputs}
    for variable, name in machine.letters.meanings(machine.system):
        if variable in names and variable not in machine.initial:
            names[variable] = f"|{name}|"

    def text(literal: Literal) -> str:
        if literal in (YES, NO):
            return "true" if literal == YES else "false"
        name = names.get(abs(literal)) or f"g{abs(literal)}"
        return name if literal > 0 else f"(not {name})"

    def all_of(literals: Iterable[Literal]) -> str:
        machine.budget.tick()
        return joined("and", map(text, literals))

    def stated(lemma: Lemma) -> str:
        if isinstance(lemma, Clause):
            return joined("or", map(text, lemma.literals))
        return (
            f"({_counter(lemma.total, len(lemma.literals))} {' '.join(map(text, lemma.literals))})"
        )

    bits, gates = list(machine.initial), _gates_of_a_step(machine)
    shapes = {(t.total, len(t.literals)) for t in lemmas if not isinstance(t, Clause)}
    lines = ["; The state: the components' states, and how far each part of the formula has come."]
    lines += [f"(declare-const {names[bit]} Bool)" for bit in bits]
    lines += ["; A step: its interaction, and its choices of a derivation."]
    lines += [f"(declare-const {names[variable]} Bool)" for variable in machine.inputs]
    lines += [f"(declare-const g{gate} Bool)" for gate in gates]
    lines += [_define_counter(*shape) for shape in sorted(shapes)]
    parameters = " ".join(f"({names[bit]} Bool)" for bit in bits)
    wiring = [f"(= g{gate} {all_of(members)})" for gate, members in gates.items()]
    allowed = [joined("or", map(text, clause)) for clause in machine.requirements]
    bad = [all_of(machine.bad), *[f"(not {all_of(cube)})" for cube, _ in escapes]]
    for name, parts in (
        (f"invariant ({parameters})", [*map(stated, lemmas)]),
        ("initial ()", [text(bit if machine.initial[bit] else -bit) for bit in bits]),
        ("gates ()", wiring),
        ("step ()", allowed),
        ("fault ()", bad),
    ):
        lines.append(f"(define-fun {name} Bool " + joined("and", parts, "\n  ") + ")")
    now = f"(invariant {' '.join(map(text, bits))})"
    then = f"(invariant {' '.join(text(machine.following[bit]) for bit in bits)})"
    obligations = [
        Obligation("the invariant holds at first", f"(and initial (not {now}))"),
        Obligation("each step keeps the invariant", f"(and {now} gates step (not {then}))"),
        Obligation(f"the invariant excludes {violation}", f"(and {now} fault)"),
    ]
    if escapes:
        ways = joined("or", [all_of([*cube, *inputs]) for cube, inputs in escapes], "\n  ")
        claim = "each state that 'fault' leaves out has a step"
        obligations.append(Obligation(claim, f"(and {ways} gates (not step))"))
    return Script("QF_UF", lines, obligations)


def _gates_of_a_step(machine: Machine) -> dict[Literal, tuple[Literal, ...]]:
    gates, needed = machine.circuit.gates, set()
    stack = [*machine.following.values(), *[x for clause in machine.requirements for x in clause]]
    while stack:
        if (variable := abs(stack.pop())) in gates and variable not in needed:
            needed.add(variable)
            stack += gates[variable]
    return {gate: gates[gate] for gate in sorted(needed)}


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
