"""What each instance waits for at the end of a stuck run, and what stands in its way."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from foeil_smt.logic.states import Vector, facts_in
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Kind, Term, allows
from foeil_smt.queries.explanations.connectors import Connectors, Use
from foeil_smt.queries.explanations.obstacles import obstacles
from foeil_smt.queries.explanations.single_step import SingleStep, instances_tested, state_text
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.text import Data
from foeil_smt.syntax import tree

if TYPE_CHECKING:
    from foeil_smt.automata.search.partial_runs import PartialRuns

_MOST_SHOWN = 3


def explain_deadlock(question: Question, word: Word, result: Fields) -> None:
    stuck = _StuckRun(question, word)
    result.explanation = {"kind": "deadlock", "complete": False, "instances": stuck.instances}
    stuck.find_waits()
    result.explanation["complete"] = True


class _StuckRun:
    """An instance waits for a step if it can take its own port there.

    A step belongs to its starter, the party that its `#(...)` names first.
    """

    def __init__(self, question: Question, word: Word) -> None:
        self._question, self._word = question, word
        self._system, self._budget = question.system, question.budget
        self._formula = Part.whole(question.formulas[0], question.grounder)
        self._runs: dict[Term, PartialRuns] = {}
        states = question.system.states
        self._vector = [states.initial, *states.run(word)][-1]
        self._waits: dict[str, list[Data]] = {}
        self.instances: list[Data] = []
        for name in map(states.name, facts_in(self._vector)):
            self._waits_of(name.owner, name.state)

    def _waits_of(self, instance: str, state: str | None = None) -> list[Data]:
        if instance not in self._waits:
            waits = self._waits[instance] = []
            self.instances.append({"instance": instance, "state": state, "waits_for": waits})
        return self._waits[instance]

    def find_waits(self) -> None:
        offered = []
        for letter in self._rest_of(self._formula.term).offers():
            offered.append(letter)
            if self._is_ready(starter := self._starter(letter)):
                self._add(starter, letter)
        self._add_forbidden_steps(set(offered))
        for letter in offered:
            for port in filter(self._is_ready, letter):
                if port != self._starter(letter):
                    self._add(port, letter)
        # Steps for which no party is ready matter only if there are no others.
        if not any(self._waits.values()):
            for letter in offered:
                self._add(self._starter(letter), letter)

    def _add_forbidden_steps(self, offered: set[Letter]) -> None:
        """Those that the system would take next, were it not for a constraint beside it."""
        whole = self._formula.term
        if whole.named:
            letters = list(self._rest_of(self._unconstrained(whole)).offers())
        else:
            letters = [letter for letter in self._uses if letter and whole.kind is Kind.AND]
        letters = [x for x in letters if x not in offered and self._is_ready(self._starter(x))]
        for letter in sorted(letters, key=lambda letter: not self._can_run(letter)):
            starter = self._starter(letter)
            # Without a transition, nothing but the constraint says that the step is the one due.
            is_due = self._can_run(letter) and self._system.states.moves(starter)
            if is_due or not self._waits.get(self._system.name(starter).owner):
                self._add(starter, letter)

    def _unconstrained(self, term: Term) -> Term:
        """The term with each conjunction cut down to its first operand that names its steps."""
        known: dict[Term, Term] = {}

        def cut(part: Term) -> Term:
            if part.most <= 1:
                return part
            if part not in known and part.kind is Kind.AND:
                known[part] = cut(next(each for each in part.operands if each.named))
            elif part not in known:
                operands = [cut(each) for each in part.operands]
                known[part] = self._question.workspace.terms.rebuilt(part, operands)
            return known[part]

        return cut(term)

    def _rest_of(self, term: Term) -> PartialRuns:
        if term not in self._runs:
            self._runs[term] = self._question.automata.partial_runs(term).after(self._word)
        return self._runs[term]

    def _can_run(self, letter: Letter) -> bool:
        return self._system.states.after(self._vector, letter) is not None

    def _is_ready(self, port: int) -> bool:
        return self._can_run((port,))

    @cached_property
    def _uses(self) -> dict[Letter, list[Use]]:
        """By their interaction. Those with optional parties are under the empty one."""
        uses: dict[Letter, list[Use]] = {(): []}
        for use in Connectors(self._formula).uses():
            term = use.connector.term
            uses.setdefault(() if term.options else term.letter, []).append(use)
        return uses

    def _uses_of(self, letter: Letter) -> list[Use]:
        candidates = self._uses.get(letter, []) + self._uses[()]
        return [use for use in candidates if allows(use.connector.term, letter)]

    def _starter(self, letter: Letter) -> int:
        for use in self._uses_of(letter):
            first = next(use.connector.operands())
            if isinstance(first.formula, tree.Port) and first.term.letter[0] in letter:
                return first.term.letter[0]
        return letter[0]

    def _add(self, port: int, letter: Letter) -> None:
        system = self._system
        waits = self._waits_of(system.name(port).owner)
        if len(waits) == _MOST_SHOWN:
            return
        wait = {
            "interaction": system.spell(letter),
            "starter": system.name(self._starter(letter)).owner,
            "blocked_by": obstacles(system, self._vector, letter),
            "forbidden_by": [],
            "wants": [],
        }
        waits.append(wait | self._refusal(letter) if self._can_run(letter) else wait)

    def _refusal(self, letter: Letter) -> Data:
        """Why the formula refuses a step that can run, and what other states would let it pass."""
        states, forbidden_by = self._system.states, list[Data]()
        now = mended = self._vector
        after = states.after(now, letter) or now
        parties = [states.of_port(port) for port in letter]
        for part, is_a_test in self._refusing_parts(letter):
            tested = instances_tested(part.term, self._system, self._budget)
            cures = [
                (facts, fact)
                for facts in tested
                for fact in (facts if facts not in parties else ())
                if self._passes(part, is_a_test, letter, _moved(now, facts, fact))
            ]
            mended = _moved(mended, *cures[0]) if cures else mended
            culprits = list(dict.fromkeys(facts for facts, _ in cures)) or tested
            because = [
                state_text(self._system, after, facts, "would be" if facts in parties else "is")
                for facts in culprits[:_MOST_SHOWN]
            ]
            if len(forbidden_by) < _MOST_SHOWN:
                forbidden_by.append(part.to_json() | {"because": because})
        helps = mended != now and self._rest_of(self._formula.term).allows(letter, mended)
        wants = [str(states.name(fact)) for fact in facts_in(mended & ~now) if helps]
        return {"forbidden_by": forbidden_by, "wants": wants}

    def _refusing_parts(self, letter: Letter) -> Iterator[tuple[Part, bool]]:
        """Each with whether it is a test joined to the step, and not a conjunct of the formula."""

        def failing(whole: Part, is_a_test: bool) -> Iterator[Part]:
            def fails(part: Part) -> bool:
                return not self._passes(part, is_a_test, letter, self._vector)

            return map(Part.opened, whole.conjuncts(only=fails))

        joined = [test for use in self._uses_of(letter) for test in use.tests]
        tests = {part.key: part for test in joined for part in failing(test, True)}
        for conjunct in failing(self._formula, False):
            if tests and conjunct.term.named:
                yield from ((test, True) for test in tests.values())
                tests = {}
            else:
                yield conjunct, False

    def _passes(self, part: Part, is_a_test: bool, letter: Letter, before: Vector) -> bool:
        if not is_a_test:
            return self._rest_of(part.term).allows(letter, before)
        after = self._system.states.after(before, letter) or before
        return bool(SingleStep.ending_in(after, letter, self._budget).satisfies(part.term))


def _moved(vector: Vector, facts: range, fact: int) -> Vector:
    """The states with one instance put into another."""
    return vector & ~((1 << facts.stop) - (1 << facts.start)) | 1 << fact
