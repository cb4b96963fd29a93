"""After a yes, looks for the reasons why the pass may say nothing (vacuity detection)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, TRUE, Term
from foeil_smt.queries.explanations.allowance import explaining
from foeil_smt.queries.explanations.connectors import Site
from foeil_smt.queries.explanations.emptiness import why_no_word
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.queries.parts import Part, located, name_of
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.dead_steps import dead_steps
from foeil_smt.queries.vacuity.endless import can_be_violated, idle_premises_of_runs
from foeil_smt.queries.vacuity.findings import Findings, Vacuity, vacuity
from foeil_smt.queries.vacuity.hidden_deadlocks import hidden_deadlocks
from foeil_smt.queries.vacuity.premises import idle_premises, only_compares
from foeil_smt.queries.vacuity.properties import assumed, broken_at_the_start
from foeil_smt.queries.vacuity.ranges import stopped_by_a_range
from foeil_smt.queries.vacuity.unused_steps import never_taken
from foeil_smt.reports.text import counted, scope
from foeil_smt.syntax import tree
from foeil_smt.syntax.warnings import quoted

# The plain warnings may add little to a large proof.
_LEAST_WORK_FOR_WARNINGS = 100_000
_SHARE_FOR_WARNINGS = 0.125


def find_vacuity(question: Question, engine: str) -> Findings:
    """For a question to which `engine` has answered yes. It takes the explanation's budget."""
    budget = question.budget
    work = max(_LEAST_WORK_FOR_WARNINGS, budget.work * _SHARE_FOR_WARNINGS)
    search, complete = _Search(Probe(question, engine)), False
    with explaining(question):
        SEARCHES[question.request.query](search)
        complete = True
    with explaining(question), budget.allowance(work=work):
        search.look_for_unused_steps()
    return Findings(search.found if complete or search.found else None, search.unused)


class _Search:
    """What the form of the question shows comes first, as the rest may be cut short."""

    def __init__(self, probe: Probe) -> None:
        self.found: list[Vacuity] = []
        self.unused: list[Vacuity] = []
        self._probe = probe
        self._question = question = probe.question
        self._parts = [Part.whole(formula, question.grounder) for formula in question.formulas]
        self._lengths = lengths = question.request.lengths
        least, most = lengths.least > 1 and lengths.least, lengths.bounded and int(lengths.most)
        asked = scope({"min_length": least or None, "max_length": most or None})
        self._among = f" among {asked}" if least or most else ""
        self._dead: dict[Site, Vacuity] = {}
        self._explored: tuple[Part, Term] | None = None
        """The system and the words of it that the pass is about, once it is known to have some."""

    def implies(self) -> None:
        system, claim = self._parts
        self._read_the_form(system, claim)
        if word := self._witness(system):
            self._explored = system, system.term
            self._examine(system, word, claim)
        elif not self._probe.can_fail(claim.term, Lengths()):
            self._always_true(system, claim, "")
        self.found += stopped_by_a_range(self._probe, system)

    def valid(self) -> None:
        """A `->` at the top is how `valid` says `implies`."""
        (whole,) = self._parts
        system, claim = _sides(whole)
        self._read_the_form(system, claim)
        if not self._probe.can_fail(FALSE, self._lengths):
            self._report("no-word", f"no word runs{self._among}, so anything is valid")
        elif not self._premises(TRUE, whole, "any word") and system:
            word = self._probe.shortest(system.term, self._lengths)
            self._explored = (system, system.term) if word else None
            is_plain = whole.opened().operator == "->" and not system.environment
            if word and is_plain and self._probe.can_fail(claim.term, self._lengths):
                self._examine(system, word, claim)
        if system:
            self.found += stopped_by_a_range(self._probe, system)

    def deadlockfree(self) -> None:
        (system, *ends), has_states = self._parts, bool(self._question.system.states)
        if not has_states:
            self._report(
                "always-true",
                "no component has states, so every step runs and no run can get stuck; "
                "give ports transitions, as in take: free -> held",
            )
        self._read_the_form(system, None)
        has_a_word = self._witness(system)
        for end in ends if has_states else ():
            if not self._probe.can_fail(end.term, Lengths()):
                every = f"every word satisfies {name_of(end.formula)}"
                self._report("always-true", f"{every}, so any stuck run is an intended end")
        if has_a_word:
            self._explored = system, self._question.workspace.terms.prefix(system.term)
        self.found += stopped_by_a_range(self._probe, system)
        self.found += hidden_deadlocks(self._question)

    def ensures(self) -> None:
        (system, claim, *_), question = self._parts, self._question
        self._read_the_form(system, None)
        if claim.term.stateful:
            self.found += broken_at_the_start(question, claim)
        self._explored = system, question.workspace.terms.prefix(system.term)
        if not can_be_violated(question):
            self._report(
                "always-true",
                f"{name_of(claim.formula)} holds for every run of any system, "
                f"so {name_of(system.formula)} plays no part",
            )
        for premise in idle_premises_of_runs(question, claim):
            message = f"the premise {located(premise)} never holds in a run of "
            self._report("premise", message + name_of(system.formula), premise)
        self.found += stopped_by_a_range(self._probe, system)

    def look_for_unused_steps(self) -> None:
        if self._explored:
            for warning in never_taken(self._question, *self._explored, self._among, self._dead):
                self.unused.append(warning)

    def _report(self, kind: str, message: str, about: tree.Formula | None = None) -> Vacuity:
        self.found.append(vacuity(kind, message, about))
        return self.found[-1]

    def _read_the_form(self, system: Part | None, claim: Part | None) -> None:
        if system and claim:
            self.found += assumed(system, claim)
        if claim and claim.term.stateful:
            self.found += broken_at_the_start(self._question, claim)
        if system:
            self._dead = dead_steps(self._question, system)
            self.found += self._dead.values()

    def _witness(self, system: Part) -> Word | None:
        if word := self._probe.shortest(system.term, self._lengths):
            return word
        # Reported first, in case the search for its cause is cut short.
        report = self._report("no-word", f"{name_of(system.formula)} has no word{self._among}")
        if cause := why_no_word(self._probe, system.formula):
            report["message"] += f": {cause}"
        return None

    def _examine(self, system: Part, shortest: Word, claim: Part) -> None:
        term, steps = claim.term, len(shortest)
        if not self._probe.can_fail(term, Lengths(steps, self._lengths.most)):
            if self._probe.can_fail(term, Lengths(1, steps - 1)):
                self._short_words(system, steps, claim)
            else:
                self._always_true(system, claim, "" if term is TRUE else self._among)
        self._premises(system.term, claim, f"a word of {name_of(system.formula)}")

    def _always_true(self, system: Part, claim: Part, among: str) -> None:
        runs = " that runs" * bool(self._question.system.states)
        report = self._report(
            "always-true",
            f"{name_of(claim.formula)} holds for every word{runs}{among}, "
            f"so {name_of(system.formula)} plays no part",
        )
        for conjunct in _sample_conjuncts(claim):
            if conjunct.operator == "forall" and not any(conjunct.operands()):
                report["message"] += f": the range of {located(conjunct.formula)} is empty"
                return

    def _short_words(self, system: Part, steps: int, claim: Part) -> None:
        report = self._report(
            "short-words",
            f"{name_of(claim.formula)} can fail only for words of fewer than {steps} steps"
            f"{self._among}, and the shortest of {name_of(system.formula)} "
            f"has {counted(steps, 'step')}",
        )
        for conjunct in _sample_conjuncts(claim):
            if conjunct.operator == "not" and (body := next(conjunct.operands())).term.most < inf:
                report["message"] += (
                    f". {located(conjunct.formula)} speaks of the whole word; to forbid it "
                    f"anywhere, write {quoted(tree.Operator('never', (body.formula,)))}"
                )
                return

    def _premises(self, words: Term, claim: Part, where: str) -> bool:
        """Reports the premises that never hold, and says whether there are any."""
        idle = idle_premises(self._probe, words, claim)
        for premise in idle:
            # A formula parameter is shown as what was passed for it.
            while isinstance(premise, tree.Call) and premise.definition.span is tree.NOWHERE:
                premise = premise.definition.body
            message = f"the premise {located(premise)} never holds in {where}{self._among}"
            report = self._report("premise", message, premise)
            closed = words is TRUE and not claim.free.of(premise)
            if closed and not self._probe.has_a_word(claim.at(premise).term, self._lengths):
                cause = why_no_word(self._probe, premise)
                report["message"] += f": {cause}" if cause else ""
        return bool(idle)


def _sides(whole: Part) -> tuple[Part | None, Part]:
    """The system and the claim of `F -> G`. Under `forall`, those of all its instances together."""
    whole = whole.opened()
    quantifiers, node = [], whole.formula
    while isinstance(node, tree.Quantifier) and node.kind == "forall":
        quantifiers.append(node)
        node = node.body
    if not isinstance(node, tree.Implication) or node.of_interactions:
        return None, whole
    system, claim = node.premise, node.conclusion
    if only_compares(system):
        return None, whole
    for quantifier in reversed(quantifiers):
        system = replace(quantifier, kind="exists", body=system)
        claim = replace(quantifier, body=claim)
    return whole.at(system), whole.at(claim)


def _sample_conjuncts(whole: Part) -> Iterator[Part]:
    """Each `forall` too, which is opened at its first instance only."""
    for conjunct in map(Part.opened, whole.conjuncts(by_instance=False)):
        yield conjunct
        if conjunct.operator == "forall" and (first := next(conjunct.operands(), None)):
            yield from _sample_conjuncts(first)


SEARCHES: dict[str, Callable[[_Search], None]] = {
    "implies": _Search.implies,
    "valid": _Search.valid,
    "deadlockfree": _Search.deadlockfree,
    "ensures": _Search.ensures,
}
