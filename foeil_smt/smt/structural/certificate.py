"""The traps and sums that rule out a deadlock, as an SMT-LIB script about the net."""

from __future__ import annotations

from collections.abc import Iterable

from foeil_smt.logic.states import States
from foeil_smt.smt.proofs.arithmetic_text import joined, numeral
from foeil_smt.smt.proofs.certificate import Obligation, Script
from foeil_smt.smt.structural.net import Net, Place
from foeil_smt.smt.structural.traps import TrapSearch


def script_of(net: Net, search: TrapSearch, states: States) -> Script:
    """Each variable is a number, and `taken` says which transition a step is."""
    names = [f"|{variable}|" for variable in states.variables]

    def marked(places: Iterable[Place]) -> list[str]:
        return [f"(= {names[variable]} {numeral(value)})" for variable, value in places]

    parts = [
        f"(<= {numeral(own[0])} {x} {numeral(own[-1])})"
        for x, own in zip(names, net.domains, strict=True)
    ]
    parts += [joined("or", marked(trap)) for trap in search.traps]
    parts += [
        f"(= 1 (+ 0 {' '.join(f'(ite {x} 1 0)' for x in marked(own))}))" for own in search.sums
    ]
    following, guards = list(names), []
    for number, transition in enumerate(net.transitions):
        sources = [joined("or", marked([(v, a) for a in moves])) for v, moves in transition.items()]
        guards.append(joined("and", sources))
        for variable, moves in transition.items():
            for a, b in [(a, b) for a, b in moves.items() if a != b]:
                case = f"(and (= taken {number}) {marked([(variable, a)])[0]})"
                following[variable] = f"(ite {case} {numeral(b)} {following[variable]})"
    steps = [f"(and (= taken {number}) {guard})" for number, guard in enumerate(guards)]
    lines = [f"(declare-const {name} Int)" for name in [*names, "taken"]]
    lines += [
        f"(define-fun invariant ({' '.join(f'({x} Int)' for x in names)}) "
        f"Bool {_lines('and', parts)})",
        f"(define-fun step () Bool {_lines('or', steps)})",
        f"(define-fun fault () Bool (not {_lines('or', guards)}))",
    ]
    first, now, then = (
        f"(invariant {' '.join(own)})" for own in (map(numeral, net.initial), names, following)
    )
    return Script(
        "QF_LIA",
        lines,
        [
            Obligation("the invariant holds at first", f"(not {first})"),
            Obligation("each step keeps the invariant", f"(and {now} step (not {then}))"),
            Obligation("the invariant excludes a stuck run", f"(and {now} fault)"),
        ],
    )


def _lines(operator: str, parts: list[str]) -> str:
    return joined(operator, parts, "\n  ")
