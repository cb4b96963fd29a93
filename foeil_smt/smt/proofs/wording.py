"""An invariant in the model's terms, where it is a few clauses up to symmetry."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from foeil_smt.smt.proofs.machine import Clause, Lemma, Machine

_MOST_KINDS = 10
_MOST_SHOWN = 8


def in_words(lemmas: Sequence[Lemma], machine: Machine) -> tuple[str, ...]:
    """A line for each kind of lemma, but for those about the formula's own bits."""
    kinds: dict[Any, list[Lemma]] = {}
    obvious = set(machine.one_state_each())
    for lemma in lemmas:
        of_facts = [abs(literal) in machine.fact_of for literal in lemma.literals]
        if all(of_facts) and lemma not in obvious:
            kinds.setdefault(_kind(lemma, machine), []).append(lemma)
    if len(kinds) > _MOST_KINDS:
        return ()
    lines = []
    for alike in kinds.values():
        example = min(alike, key=lambda lemma: sorted(map(abs, lemma.literals)))
        others = f"  (and {len(alike) - 1} more like it, for other instances)" * (len(alike) > 1)
        lines.append(_text(example, machine) + others)
    return tuple(sorted(lines))


def _kind(lemma: Lemma, machine: Machine) -> Any:
    name = machine.system.states.name
    named = sorted((name(machine.fact_of[abs(x)]), x > 0) for x in lemma.literals)
    return lemma[1:], tuple(sorted((fact.type, fact.state, sign) for fact, sign in named))


def _text(lemma: Lemma, machine: Machine) -> str:
    def listed(literals: Sequence[int], separator: str) -> str:
        names = [machine.names[literal] for literal in sorted(literals)]
        if len(names) > _MOST_SHOWN:
            names[_MOST_SHOWN - 2 : -1] = ["..."]
        return separator.join(names)

    if not isinstance(lemma, Clause):
        return f"{listed(lemma.literals, ' + ')} = {lemma.total}"
    given = listed([-literal for literal in lemma.literals if literal < 0], " & ")
    then = listed([literal for literal in lemma.literals if literal > 0], " | ")
    return f"{given} -> {then}" if given and then else then or f"never({given})"
