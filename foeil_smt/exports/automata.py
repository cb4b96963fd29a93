"""An automaton as Graphviz `dot`, and in OpenFst's text format."""

from __future__ import annotations

from decimal import Context, Decimal
from itertools import islice
from textwrap import wrap
from typing import Any

from foeil_smt.automata.explicit import Explicit
from foeil_smt.automata.guards import Guard, Guards, Label
from foeil_smt.logic.semirings import BOOLEAN, Semiring
from foeil_smt.logic.system import System, interaction_text
from foeil_smt.support.numerals import Number, format_number

_MOST_LISTED = 4
_MOST_CUBES = 6
_LONGEST_SYMBOL = 2000
_WIDEST_LABEL = 400
_LINES_A_STRING = 8


class LabelNames:
    def __init__(self, guards: Guards, system: System) -> None:
        self._guards = guards
        self._system = system

    def lines(self, label: Label) -> list[str]:
        """The interactions if they are few or named, and otherwise a formula for them."""
        guards, spell = self._guards, self._system.spell
        size = guards.count(label)
        if not isinstance(label, Guard) or size <= max(_MOST_LISTED, len(label.flipped)):
            return [interaction_text(spell(letter)) for letter in guards.letters(label)]
        cubes = list(islice(guards.cubes(label), _MOST_CUBES + 1))
        if len(cubes) > _MOST_CUBES:
            example = interaction_text(spell(guards.example(label)))
            return [f"{format_number(size)} interactions, such as {example}"]
        lines = [" & ".join(self._factor(*factor) for factor in cube) or "any" for cube in cubes]
        for letter in sorted(label.flipped):
            lines.append(
                "except " * (not guards.contains(label, letter)) + interaction_text(spell(letter))
            )
        return lines

    def _factor(self, present: bool, ports: list[int]) -> str:
        names = [str(self._system.name(port)) for port in ports]
        return "!" * (not present) + (names[0] if len(names) == 1 else f"({' | '.join(names)})")


def to_dot(automaton: Explicit, names: LabelNames, semiring: Semiring[Any]) -> str:
    lines = ["digraph foeil {", "  rankdir=LR;", "  start [shape=point];", "  start -> 0;"]
    for state, final in enumerate(automaton.final):
        lines.append(f"  {state} [shape={'doublecircle' if final else 'circle'}];")
    for state, arcs in enumerate(automaton.arcs):
        for label, weight, target in arcs:
            text = "\n".join(names.lines(label))
            if semiring is not BOOLEAN:
                text += f" / {semiring.format(weight)}"
            lines.append(f"  {state} -> {target} [label={_quoted(text)}];")
    return "\n".join([*lines, "}"]) + "\n"


def _quoted(label: str) -> str:
    """A DOT string of any length. Graphviz refuses one piece of over 16,384 bytes."""
    lines = [part for line in label.split("\n") for part in wrap(line, _WIDEST_LABEL)]
    escaped = [line.replace("\\", "\\\\").replace('"', '\\"') for line in lines]
    pieces = [
        "\\n".join(escaped[start : start + _LINES_A_STRING])
        for start in range(0, len(escaped), _LINES_A_STRING)
    ]
    return '"' + '\\n" + "'.join(pieces) + '"'


def to_att(automaton: Explicit, names: LabelNames, guards: Guards, *, weighted: bool) -> str:
    """The arcs, a blank line, and the symbol table. Symbols stand for disjoint sets of letters."""
    labels = list(dict.fromkeys(label for arcs in automaton.arcs for label, _, _ in arcs))
    letters = sorted(label for label in labels if not isinstance(label, Guard))
    tests = [label for label in labels if isinstance(label, Guard)]
    unnamed = guards.without(guards.join_all(tests), letters)
    classes: list[Label] = [*letters, *guards.minterms(unnamed, tests)]
    symbols = {label: _symbol(names.lines(label), n) for n, label in enumerate(classes, 1)}
    covered = {
        test: [symbols[label] for label in classes if guards.contains(test, guards.example(label))]
        for test in tests
    }
    lines = []
    for state, arcs in enumerate(automaton.arcs):
        for label, weight, target in arcs:
            for symbol in covered[label] if isinstance(label, Guard) else [symbols[label]]:
                cost = f"\t{_decimal(weight)}" if weighted else ""
                lines.append(f"{state}\t{target}\t{symbol}\t{symbol}{cost}")
    lines += [str(state) for state, final in enumerate(automaton.final) if final]
    table = [f"{symbol}\t{n}" for n, symbol in enumerate(["<eps>", *symbols.values()])]
    return "".join(line + "\n" for line in lines) + "\n" + "\n".join(table) + "\n"


def _symbol(lines: list[str], number: int) -> str:
    """A symbol's name, cut short: OpenFst silently ends the file at a line of 8,096 bytes."""
    name = "|".join(lines).replace(" ", "")
    if len(name.encode()) <= _LONGEST_SYMBOL:
        return name
    return f"{name[: _LONGEST_SYMBOL // 8]}...{number}"


def _decimal(weight: Number) -> str:
    """A weight for OpenFst, which reads floating point. One such as 1/3 has to be rounded."""
    if weight.denominator == 1 and abs(weight.numerator) < 10**100:
        return format_number(weight)
    return str(Context(prec=17).divide(Decimal(weight.numerator), Decimal(weight.denominator)))
