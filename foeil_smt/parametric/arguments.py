"""The arguments for every count, and the search for one against each violation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.abstraction import Abstraction
from foeil_smt.parametric.counter_search import CounterSearch
from foeil_smt.parametric.counters import CounterAbstraction
from foeil_smt.parametric.expansion import expanded
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.focus import Focus, FocusBySmt
from foeil_smt.parametric.fragments import Inventory
from foeil_smt.parametric.shapes import Claim
from foeil_smt.parametric.views import ViewAbstraction
from foeil_smt.parametric.violations import Violation, deadlocks, violations
from foeil_smt.support.errors import LimitError
from foeil_smt.support.portfolio import Declined, Method, first_answer
from foeil_smt.syntax.tree import Formula

_WORK_FOR_A_COUNTER_SEARCH = 1_000_000


class Argument(NamedTuple):
    name: str
    """That of its switch in `Tuning`."""
    engine: str
    abstraction: type[Abstraction]
    delay: float
    """Counters go first for this many seconds, as their proof can be read and checked."""
    has_a_certificate: bool = False
    is_a_rerun: bool = False
    """Of an abstraction on the other engine, which pays only if that engine is asked for."""


ARGUMENTS = (
    Argument("counters", "smt", CounterAbstraction, 0, has_a_certificate=True),
    Argument("focus", "automata", Focus, 0.5),
    Argument("views", "automata", ViewAbstraction, 0.5),
    Argument("focus", "smt", FocusBySmt, 0.5, is_a_rerun=True),
)


class RuledOut(NamedTuple):
    """One violation, and what shows that no count has it."""

    violation: Violation
    argument: Argument
    abstraction: Abstraction
    proof: Proof


class Prover:
    """Shows that no word meets all the claims or, with `stuck`, no stuck run of that formula."""

    def __init__(
        self,
        family: Family,
        inventory: Inventory,
        claims: Sequence[tuple[Formula, bool]],
        stuck: Formula | None,
    ) -> None:
        self.family = family
        self.arguments: list[Argument] = []
        """Those that are switched on, and understand the whole model."""
        self.violations: list[Violation] = []
        self.question = Violation(
            (), (), tuple([Claim(*own) for own in claims]), stuck, bool(stuck)
        )
        """As it was asked, before its definitions are opened and it is split."""
        self._reasons: dict[str, str] = {}
        for argument in ARGUMENTS:
            if getattr(family.tuning, argument.name):
                try:
                    inventory.require_within(argument.abstraction.understands)
                    self.arguments.append(argument)
                except Unproved as reason:
                    self._reasons[argument.name] = str(reason)
        try:
            if self.arguments:
                inventory.require_uniform_declarations(family)
                opened = [Claim(expanded(family, formula), holds) for formula, holds in claims]
                system = expanded(family, stuck) if stuck else None
                # Even a part that an argument drops is an error at counts that it does not fit.
                family.chains(Violation(claims=tuple(opened), system=system).formulas)
                self.violations = deadlocks(system, opened) if system else violations(opened)
        except Unproved as reason:
            self.arguments, self._reasons = [], {"reading": str(reason)}

    @property
    def obstacles(self) -> str:
        """What stopped each argument. Those that met the same thing share a clause."""
        names: dict[str, list[str]] = {}
        for name, reason in self._reasons.items():
            names.setdefault(reason, []).append(name)
        parts = [f"{', '.join(own)}: {reason}" for reason, own in names.items() if reason]
        return "; ".join(parts) or "no method of proof was tried"

    def counter_search(self) -> CounterSearch | None:
        """A quicker way than the engines' to try one count, if there is one."""
        counts = any(argument.abstraction is CounterAbstraction for argument in self.arguments)
        if counts and len(self.violations) == 1:
            budget = self.family.budget
            with suppress(Unproved, LimitError), budget.allowance(work=_WORK_FOR_A_COUNTER_SEARCH):
                return CounterSearch(self.family, self.violations[0])
        return None

    def prove(self, delay: Callable[[Argument], float | None]) -> list[RuledOut]:
        """Raises Declined if some violation stays. `delay` is None for an argument to leave out."""
        if not self.arguments:
            raise Declined
        return [self.rule_out(violation, delay) for violation in self.violations]

    def rule_out(self, violation: Violation, delay: Callable[[Argument], float | None]) -> RuledOut:
        methods = {
            f"{each.name} on {each.engine}": Method(partial(self._try, each, violation), delay=wait)
            for each in self.arguments
            if (wait := delay(each)) is not None
        }
        for each in self.arguments:
            self._reasons.pop(each.name, None)
        return first_answer(methods, self.family.budget, by_clock=True)[1]

    def _try(self, argument: Argument, violation: Violation) -> RuledOut:
        self._reasons.setdefault(argument.name, "it ran out of time")
        try:
            abstraction = argument.abstraction(self.family, violation)
            return RuledOut(violation, argument, abstraction, abstraction.prove())
        except (Unproved, LimitError) as reason:
            self._reasons[argument.name] = str(getattr(reason, "message", reason))
            raise Declined from None


def as_one(proofs: Sequence[Proof]) -> Proof:
    """The parts of a certificate each have a scope and a name of their own."""
    method = ", and by ".join(dict.fromkeys(proof.method for proof in proofs))
    lines = tuple(dict.fromkeys(line for proof in proofs for line in proof.invariant))
    scripts = [proof.certificate for proof in proofs if proof.certificate]
    if len(scripts) < len(proofs) or not scripts:
        return Proof(method or "the form of the question", None)
    if len(scripts) == 1:
        return proofs[0]
    logic, parts = scripts[0].partition("\n")[0], []
    for number, script in enumerate(scripts, 1):
        name = "invariant" + str(number) * (number > 1)
        body = script.partition("\n")[2].replace("(invariant ", f"({name} ")
        parts.append(
            f"(push 1)\n{body.replace('(define-fun invariant ', f'(define-fun {name} ')}(pop 1)\n"
        )
    return Proof(method, "\n".join([logic, *parts]), lines)
