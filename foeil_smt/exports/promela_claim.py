"""A property of endless runs as Promela's `ltl` block, over flags that each step sets."""

from __future__ import annotations

from foeil_smt.logic.liveness import Liveness
from foeil_smt.logic.ltl import BOTTOM, TOP, Connective, Ltl
from foeil_smt.logic.terms import Term
from foeil_smt.support.errors import UsageError

_LONGEST_FORMULA = 2000
_SYMBOLS = {
    Connective.AND: "&&",
    Connective.OR: "||",
    Connective.UNTIL: "U",
    Connective.RELEASE: "V",
}


def claim_variables(liveness: Liveness, enabled: list[int]) -> list[str]:
    """`passedN` says that the last step passed test N, and `enabledN` that assumption N has a step.

    `steps` counts up to 2. `met` counts the weak assumptions that were met in turn, since Spin
    takes exponential time to translate them as a formula.
    """
    flags = [*_names(liveness).values(), *[f"enabled{n} = {x}" for n, x in enumerate(enabled)]]
    weak = len(_weak_duties(liveness))
    counters = ["byte steps;", *[f"int met = {weak};"] * (weak > 0)]
    return counters + [f"bit {flag};" for flag in flags]


def counting_statements(liveness: Liveness) -> list[str]:
    """They come last in each step."""
    duties = _weak_duties(liveness)
    statements = ["steps = steps + (steps < 2)", *[f"met = met % {len(duties)}"] * bool(duties)]
    return statements + [f"met = met + (met == {n} && {duty})" for n, duty in enumerate(duties)]


def _names(liveness: Liveness) -> dict[Term, str]:
    return {test: f"passed{number}" for number, test in enumerate(liveness.tests)}


def _weak_duties(liveness: Liveness) -> list[str]:
    names, numbered = _names(liveness), enumerate(liveness.fairness)
    return [f"(!enabled{n} || {names[test]})" for n, (test, strong) in numbered if not strong]


def ltl_block(liveness: Liveness) -> str:
    """Spin repeats the last state of a finite run, which only `nextstep` could notice."""
    names, weak = _names(liveness), len(_weak_duties(liveness))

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

    fair = [f"[]<>(met == {weak})"] * (weak > 0) + [
        f"([]<>enabled{n} -> []<>{names[test]})"
        for n, (test, strong) in enumerate(liveness.fairness)
        if strong
    ]
    violated = " || ".join([text(each) for each in liveness.violations]) or "false"
    claim = f"(<>(steps == 1) && []((steps == 1) -> !({violated})))"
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
