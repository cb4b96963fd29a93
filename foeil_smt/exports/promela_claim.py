"""A property of endless runs as Promela's `ltl` block, over flags that each step sets."""

from __future__ import annotations

from foeil_smt.logic.liveness import Liveness
from foeil_smt.logic.ltl import BOTTOM, TOP, Connective, Ltl
from foeil_smt.support.errors import UsageError

_LONGEST_FORMULA = 2000
_SYMBOLS = {
    Connective.AND: "&&",
    Connective.OR: "||",
    Connective.UNTIL: "U",
    Connective.RELEASE: "V",
}


def ltl_block(liveness: Liveness) -> str:
    """`passedN` says that the last step passed test N, and `enabledN` that assumption N has a step.

    Spin repeats the last state of a finite run, which only `nextstep` could notice.
    """
    names = {test: f"passed{number}" for number, test in enumerate(liveness.tests)}

    def text(formula: Ltl) -> str:
        if formula.connective in (Connective.NEXT, Connective.WEAK_NEXT):
            raise UsageError(
                "cannot export nextstep to promela: Spin goes on for ever where a run ends",
                hint="ask 'foeil ensures' instead",
            )
        if formula is TOP or formula is BOTTOM:
            return "true" if formula is TOP else "false"
        if not formula.operands:
            return "!" * (formula.connective is Connective.FAILS) + names[formula.test]
        return _bounded(
            f"({f' {_SYMBOLS[formula.connective]} '.join([text(f) for f in formula.operands])})"
        )

    fair = [
        f"([]<>enabled{n} -> []<>{names[test]})"
        if strong
        else f"[]<>(!enabled{n} || {names[test]})"
        for n, (test, strong) in enumerate(liveness.fairness)
    ]
    violated = " || ".join([text(each) for each in liveness.violations]) or "false"
    claim = f"(!begun U (begun && !({violated})))"
    return f"ltl property {{ {_bounded(f'({_all(fair)}) -> {claim}' if fair else claim)} }}"


def _all(parts: list[str]) -> str:
    return " && ".join(parts)


def _bounded(text: str) -> str:
    if len(text) > _LONGEST_FORMULA:
        raise UsageError(
            f"cannot export to promela: Spin takes no ltl formula "
            f"of over {_LONGEST_FORMULA:,} characters",
            hint="ask about one instance, or use fewer",
        )
    return text
