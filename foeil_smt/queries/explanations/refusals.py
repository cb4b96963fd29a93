"""Why a formula refuses a step after a partial run: a `when`, a test or a constraint."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Term, allows, subterms
from foeil_smt.queries.explanations.connectors import Connectors, Use
from foeil_smt.queries.explanations.single_step import SingleStep, value_texts, variables_read
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.text import Data
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree

if TYPE_CHECKING:
    from foeil_smt.automata.search.partial_runs import PartialRuns

_MOST_SHOWN = 3
_MOST_VALUES_TRIED = 32


class _Refusal(NamedTuple):
    """A part that fails, and a way to try it with other values before the step."""

    part: Part
    passes: Callable[[Part, Vector], bool]
    reads_before: bool = False


class Refusals:
    """What a formula has against the steps that might follow a partial run of it."""

    def __init__(self, question: Question, formula: Part, word: Word) -> None:
        self._question, self._word = question, word
        self._states, self._budget = question.system.states, question.budget
        self.formula = formula
        self.vector = [self._states.initial, *self._states.run(word)][-1]
        self._rests: dict[Term, PartialRuns] = {}
        self._without_when: dict[int, tree.Formula] = {}

    def rest_of(self, term: Term) -> PartialRuns:
        if term not in self._rests:
            self._rests[term] = self._question.automata.partial_runs(term).after(self._word)
        return self._rests[term]

    @cached_property
    def uses(self) -> dict[Letter, list[Use]]:
        """The formula's connectors by their interactions. With optional parties that is `()`."""
        uses: dict[Letter, list[Use]] = {(): []}
        for use in Connectors(self.formula).uses():
            for letter in {() if each.optional else each.letter for each in use.alternatives()}:
                uses.setdefault(letter, []).append(use)
        return uses

    def uses_of(self, letter: Letter) -> list[Use]:
        with_options = [
            use
            for use in self.uses[()]
            if any(leaf.options and allows(leaf, letter) for leaf in subterms([use.connector.term]))
        ]
        return self.uses.get(letter, []) + with_options

    def has_the_right_values(self, letter: Letter) -> bool:
        """False for `vote[1]`, if the formula has `vote[term(n)]` and the term is not 1 now."""
        uses = self.uses_of(letter)
        return not uses or any(self._holds_now(self._unguarded(use), letter) for use in uses)

    def is_called_for(self, letter: Letter) -> bool:
        """Whether the `when` of some connector for this step holds now."""
        uses = self.uses_of(letter)
        return not uses or any(self._holds_now(use.connector, letter) for use in uses)

    def _unguarded(self, use: Use) -> Part:
        node = use.connector.formula
        if id(node) not in self._without_when and isinstance(node, tree.Exact):
            self._without_when[id(node)] = replace(node, when=None) if node.when else node
        return use.connector.at(self._without_when[id(node)])

    def _holds_now(self, part: Part, letter: Letter, vector: Vector | None = None) -> bool:
        now = self.vector if vector is None else vector
        return SingleStep.between(now, letter, now, self._states, self._budget).satisfies(part.term)

    def of(self, letter: Letter) -> Data:
        """What forbids a step that can run, and which values of other instances would let it."""
        states, now = self._states, self.vector
        own = {variable for port in letter for variable in states.variables_of(port)}
        forbidden_by: list[Data] = []
        mended = now
        for part, passes, reads_before in self._refusals(letter):
            read = variables_read(part.term, self._budget)
            cures = [
                (variable, value)
                for variable in read
                for value in islice(states.variables[variable].values, _MOST_VALUES_TRIED)
                if variable not in own and passes(part, states.with_value(now, variable, value))
            ]
            mended = states.with_value(mended, *cures[0]) if cures else mended
            culprits = list(dict(cures)) or read
            shown = now if reads_before else states.after(now, letter) or 0
            because = value_texts(states, shown, culprits, () if reads_before else own)
            if len(forbidden_by) < _MOST_SHOWN:
                forbidden_by.append(part.to_json() | {"because": because})
        helps = mended != now and self.rest_of(self.formula.term).allows(letter, mended)
        wants = [
            f"{name}.{value}" if name.endswith("]") else f"{name} = {value}"
            for name, value in states.changes(now, mended if helps else now).items()
        ]
        return {"forbidden_by": forbidden_by, "wants": wants}

    def _refusals(self, letter: Letter) -> Iterator[_Refusal]:
        """The conjuncts that fail. For the one that names the step, the tests of its connector."""

        def allows_it(part: Part, before: Vector) -> bool:
            return self.rest_of(part.term).allows(letter, before)

        own = self._of_its_connectors(letter)
        for conjunct in self._failing(self.formula, allows_it):
            if own and conjunct.term.named:
                yield from own
                own = []
            else:
                yield _Refusal(conjunct, allows_it)

    def _of_its_connectors(self, letter: Letter) -> list[_Refusal]:
        """Of several connectors for one step, those that come nearest to allowing it."""

        def holds_before(part: Part, before: Vector) -> bool:
            return self._holds_now(part, letter, before)

        def holds_after(part: Part, before: Vector) -> bool:
            after = self._states.after(before, letter) or 0
            step = SingleStep.between(before, letter, after, self._states, self._budget)
            return step.satisfies(part.term)

        by_progress: dict[float, dict[object, _Refusal]] = {}
        for use in self.uses_of(letter):
            if not self._holds_now(self._unguarded(use), letter):
                continue
            guards = enumerate(_guards(use.connector))
            if failed := next((g for g in guards if not self._holds_now(g[1], letter)), None):
                found = by_progress.setdefault(failed[0], {})
                found[failed[1].term] = _Refusal(failed[1], holds_before, reads_before=True)
            else:
                tests = [part for test in use.tests for part in self._failing(test, holds_after)]
                found = by_progress.setdefault(float("inf"), {})
                found |= {part.key: _Refusal(part, holds_after) for part in tests}
        return list(by_progress[max(by_progress)].values()) if by_progress else []

    def _failing(self, whole: Part, passes: Callable[[Part, Vector], bool]) -> Iterator[Part]:
        return map(Part.opened, whole.conjuncts(only=lambda part: not passes(part, self.vector)))


def _guards(connector: Part) -> list[Part]:
    """The conjuncts of a connector's `when`, each as a formula."""
    when = connector.formula.when if isinstance(connector.formula, tree.Exact) else None
    if when is None:
        return []
    is_a_conjunction = isinstance(when, ex.Operation) and when.operator == "&"
    return [
        connector.at(tree.Condition(each, ex.reads_state(each), "bare", span=each.span))
        for each in (ex.parts(when) if is_a_conjunction else [when])
    ]
