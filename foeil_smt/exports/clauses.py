"""An exact encoding as SMT-LIB 2 and as DIMACS."""

from __future__ import annotations

from foeil_smt.logic.system import System
from foeil_smt.smt.bounded.encoding import Encoding
from foeil_smt.smt.circuit import Literal
from foeil_smt.support.numerals import Number, format_number


def _word_variables(encoding: Encoding, system: System) -> dict[Literal, str]:
    """A variable of its own for each step and for each port that a step may use."""
    meanings = [(f"step@{i}", literal) for i, literal in enumerate(encoding.present, 1)]
    for position, port, literal in encoding.letters.port_literals():
        meanings.append((f"{system.name(port)}@{position + 1}", literal))
    names = {}
    for name, literal in meanings:
        variable = encoding.circuit.fresh()
        encoding.circuit.equate(variable, literal)
        names[variable] = name
    return names


_LEGEND = (
    "step@i: the word has at least i steps. Type[n].port@i: step i has that port.",
    "A port with no variable at a step is absent from it.",
)


def to_dimacs(encoding: Encoding, system: System) -> str:
    names, circuit = _word_variables(encoding, system), encoding.circuit
    lines = [f"c {line}" for line in _LEGEND]
    lines += [f"c var {variable} {name}" for variable, name in names.items()]
    lines.append(f"p cnf {circuit.variables} {len(circuit.clauses)}")
    for clause in circuit.clauses:
        circuit.budget.tick()
        lines.append(" ".join(map(str, clause)) + " 0")
    return "\n".join(lines) + "\n"


def to_smt2(encoding: Encoding, system: System, goal: str | None) -> str:
    names, circuit = _word_variables(encoding, system), encoding.circuit

    def text(literal: Literal) -> str:
        name = f"|{names[abs(literal)]}|" if abs(literal) in names else f"v{abs(literal)}"
        return name if literal > 0 else f"(not {name})"

    lines = [f"; {line}" for line in _LEGEND]
    lines += ["(set-option :produce-models true)", f"(set-logic {'QF_LRA' if goal else 'QF_UF'})"]
    for variable in range(1, circuit.variables + 1):
        circuit.budget.tick()
        lines.append(f"(declare-const {text(variable)} Bool)")
    for clause in circuit.clauses:
        circuit.budget.tick()
        body = " ".join(map(text, clause))
        lines.append(f"(assert (or {body}))" if len(clause) > 1 else f"(assert {body})")
    if goal:
        costs = [f"(ite {text(x)} {_real(weight)} 0.0)" for x, weight in encoding.blocks.costs]
        lines.append("(declare-const objective Real)")
        lines.append(f"(assert (= objective (+ 0.0 {' '.join(costs) or '0.0'})))")
        lines.append(f"({goal}imize objective)")
    return "\n".join([*lines, "(check-sat)"]) + "\n"


def _real(number: Number) -> str:
    whole = f"{format_number(number.numerator)}.0"
    return (
        whole if number.denominator == 1 else f"(/ {whole} {format_number(number.denominator)}.0)"
    )
