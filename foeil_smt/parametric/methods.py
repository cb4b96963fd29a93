"""Tries each method on each fault, for ever longer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from foeil_smt.logic.engine_interface import Proof
from foeil_smt.parametric.counters import by_counters
from foeil_smt.parametric.faults import Fault, faults
from foeil_smt.parametric.focus import by_focus
from foeil_smt.parametric.reading import Claim, Family, Unproved, names_its_steps
from foeil_smt.parametric.tokens import TokenSearch
from foeil_smt.parametric.views import by_views
from foeil_smt.support.errors import LimitError
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Method = Callable[[Family, Fault], Proof]

_PATIENCE_FOR_A_CERTIFICATE = 20
_WORK_FOR_TOKENS = 1_000_000


class Attempt:
    """That no word meets all the claims or, with `stuck`, no stuck run of that formula."""

    def __init__(
        self,
        family: Family,
        claims: Sequence[tuple[Formula, bool]],
        stuck: Formula | None,
        *,
        certificate: bool = False,
    ) -> None:
        self._family = family
        self._patience = {"counters": _PATIENCE_FOR_A_CERTIFICATE} if certificate else {}
        self._reasons: dict[str, str] = {}
        self._proofs: list[Proof] = []
        self.methods: set[str] = set()
        self._open: list[tuple[Fault, dict[str, Method]]] = []
        self.hopeless = False
        self._sole_fault: Fault | None = None
        methods: dict[str, Method] = {"counters": by_counters, "focus": by_focus, "views": by_views}
        if stuck:
            methods = {"counters": partial(by_counters, stuck=True)}
        if family.tuning.alone in methods:
            methods = {name: own for name, own in methods.items() if name == family.tuning.alone}
        methods = {name: own for name, own in methods.items() if getattr(family.tuning, name)}
        try:
            found = faults([Claim(family.expanded(formula), holds) for formula, holds in claims])
            if stuck:
                found = _stuck_runs(family.expanded(stuck), found)
            self._open = [(fault, dict(methods)) for fault in found]
            if len(found) == 1 and "counters" in methods and not stuck:
                self._sole_fault = found[0]
        except Unproved as reason:
            self._reasons["reading"], self.hopeless = str(reason), True

    def token_search(self) -> TokenSearch | None:
        """A quicker way than the engines' to try one count, if there is one."""
        with suppress(Unproved, LimitError), self._family.budget.allowance(work=_WORK_FOR_TOKENS):
            return self._sole_fault and TokenSearch(self._family, self._sole_fault)
        return None

    def go_on(self, seconds: float) -> Proof | None:
        """Each method gets this long. One that ran out starts over the next time."""
        while self._open and not self.hopeless:
            fault, methods = self._open[0]
            if not any(self._proves(name, methods, fault, seconds) for name in list(methods)):
                self.hopeless = not methods
                return None
            del self._open[0]
            self._reasons.clear()
        if self.hopeless:
            return None
        self._family.budget.effects |= self.methods
        return _as_one(self._proofs)

    def _proves(self, name: str, methods: dict[str, Method], fault: Fault, seconds: float) -> bool:
        self._reasons[name] = "it ran out of time"
        try:
            with self._family.budget.allowance(seconds=seconds * self._patience.get(name, 1)):
                self._proofs.append(methods[name](self._family, fault))
                self.methods.add(name)
                return True
        except (Unproved, LimitError) as reason:
            self._reasons[name] = str(getattr(reason, "message", reason))
            del methods[name]
        return False

    @property
    def obstacles(self) -> str:
        parts = [f"{name}: {reason}" for name, reason in self._reasons.items()]
        return "; ".join(parts) or "no method of proof was tried"


def _stuck_runs(system: Formula, unintended: list[Fault]) -> list[Fault]:
    """The empty run is never an intended end, so some fault must have no marks to choose."""
    if not names_its_steps(system):
        raise Unproved.by(system, "does not list its steps with #(...)")
    found = [fault._replace(system=system) for fault in unintended]
    if all(fault.marks or fault.guards for fault in found):
        found.append(Fault(claims=(Claim(tree.Keyword("false")),), system=system))
    return found


def _as_one(proofs: list[Proof]) -> Proof:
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
