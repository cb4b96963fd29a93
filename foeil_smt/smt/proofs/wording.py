"""An invariant in the model's terms, where it is a few clauses up to symmetry."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from foeil_smt.logic.expr_text import expr_text
from foeil_smt.smt.data.variables import Style
from foeil_smt.smt.proofs.incidence import Place
from foeil_smt.smt.proofs.machine import Cardinality, Equation, Lemma, Machine

_MOST_KINDS = 10
_MOST_SHOWN = 8
_INDEX = re.compile(r"\[\d+\]")


def in_words(lemmas: Sequence[Lemma], machine: Machine) -> tuple[str, ...]:
    """A line for each kind of lemma, but for those about the formula's bits or binary digits."""
    binary = {
        b for code, bits in machine.digits.values() if code.style is Style.BINARY for b in bits
    }
    worded, obvious = machine.meanings.keys() - binary, machine.one_state_each()
    kinds: dict[Any, list[Lemma]] = {}
    for lemma in lemmas:
        is_worded = isinstance(lemma, Equation) or worded.issuperset(map(abs, lemma.literals))
        if is_worded and lemma not in obvious:
            sides = [sorted(_INDEX.sub("", x) for x in side) for side in _sides(lemma, machine)]
            kinds.setdefault((type(lemma), *map(tuple, sides)), []).append(lemma)
    if len(kinds) > _MOST_KINDS:
        return ()
    lines = []
    for alike in kinds.values():
        example = min(alike, key=lambda lemma: sorted(map(abs, lemma.literals)))
        others = f"  (and {len(alike) - 1} more like it, for other instances)" * (len(alike) > 1)
        lines.append(_text(example, machine) + others)
    return tuple(sorted(lines))


def _sides(lemma: Lemma, machine: Machine) -> tuple[list[str], list[str]]:
    """The summands on each side of an equation, or what a clause is given and what it concludes."""
    if isinstance(lemma, Equation):
        return _equation_sides(lemma, machine)
    names = {x: _name(abs(x), machine) for x in lemma.literals}
    if isinstance(lemma, Cardinality):
        return [names[literal] for literal in sorted(lemma.literals)], [str(lemma.total)]
    ordered = sorted(names, key=abs)
    return [names[x] for x in ordered if x < 0], [names[x] for x in ordered if x > 0]


def _name(bit: int, machine: Machine) -> str:
    return machine.names.get(bit) or expr_text(machine.meanings[bit], machine.system.states)


def _equation_sides(equation: Equation, machine: Machine) -> tuple[list[str], list[str]]:
    states, (weights, total) = machine.system.states, equation.sum

    def summand(place: Place) -> str:
        variable, weight = states.variables[place.variable], abs(weights[place])
        name = str(variable)
        if place.value is not None:
            name = expr_text(place.tokens(states), states)
            name = f"({name})" if " " in name else name
        return f"{weight} * {name}" if weight > 1 else name

    # A counter's tokens are counted from the start of its range.
    total += sum(
        w * states.variables[v].values[0] for (v, value), w in weights.items() if value is None
    )
    right = [summand(place) for place in weights if weights[place] < 0]
    left = [summand(place) for place in weights if weights[place] > 0]
    return left or ["0"], right + [str(total)] * (total != 0 or not right)


def _text(lemma: Lemma, machine: Machine) -> str:
    def listed(names: list[str], separator: str) -> str:
        if len(names) > _MOST_SHOWN:
            names[_MOST_SHOWN - 2 : -1] = ["..."]
        return separator.join(names)

    left, right = _sides(lemma, machine)
    if isinstance(lemma, Cardinality | Equation):
        return f"{listed(left, ' + ')} = {listed(right, ' + ')}"
    given, then = listed(left, " & "), listed(right, " | ")
    return f"{given} -> {then}" if given and then else then or f"never({given})"
