"""The questions about endless runs, answered naively on the whole graph of a small case.

`ensures` tries every truth value of each temporal subformula (Lichtenstein and Pnueli, 1985), so it
shares neither the normal form nor a tableau with the engines.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from foeil_smt.differential.exhaustive import TooManyWords
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Kind, subterms
from foeil_smt.queries.endless.forms import (
    Stated,
    aims_of,
    assumptions_of,
    grounded_aim,
    is_strong,
    part_of,
)
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.graphs import components
from foeil_smt.support.numerals import format_number
from foeil_smt.syntax import tree

_MOST_STATES = 150
_MOST_LETTERS = 1000
_MOST_TEMPORAL_PARTS = 6

_Truths = tuple[bool, ...]
_Node = tuple[int, _Truths]


class _Step(NamedTuple):
    source: int
    letter: Letter
    target: int


class _Link(NamedTuple):
    source: _Node
    step: _Step
    target: _Node
    fulfilled: _Truths


class WholeGraph:
    def __init__(self, question: Question) -> None:
        self._question, self._budget = question, question.budget
        self._evaluator = Evaluator(question.system, BOOLEAN, question.budget)
        tracker, letters = question.engine("smt").tracker(question.terms[0]), self._alphabet()
        states, self._vectors = [tracker.start], [question.system.states.initial]
        self._steps: list[list[_Step]] = []
        self._depths = [0]
        for source, state in enumerate(states):
            self._steps.append([])
            for letter in self._budget.each(letters):
                vector = self._evaluator.after(self._vectors[source], letter)
                if vector is not None and (after := tracker.after(state, letter)) is not None:
                    if after not in states:
                        states.append(after)
                        self._vectors.append(vector)
                        self._depths.append(self._depths[source] + 1)
                    self._steps[source].append(_Step(source, letter, states.index(after)))
            if len(states) > _MOST_STATES:
                raise TooManyWords

    def _alphabet(self) -> list[Letter]:
        if (term := self._question.terms[0]).named:
            return sorted({leaf.letter for leaf in subterms([term]) if leaf.kind is Kind.EXACT})
        letters: list[Letter] = [()]
        for ports in self._question.system.instances():
            letters += [(*letter, port) for letter in letters for port in ports]
            if len(letters) > _MOST_LETTERS:
                raise TooManyWords
        return letters[1:]

    def _passes(self, step: _Step, part: Part) -> bool:
        whole = self._vectors[step.source], step.letter, self._vectors[step.target]
        return self._evaluator.holds_of_step(part.formula, whole, tuple(part.environment.items()))

    def _reached(self, start: int) -> list[int]:
        targets = components([start], lambda state: [step.target for step in self._steps[state]])
        return [state for members in targets for state in members]

    def recovers(self) -> dict[str, Any]:
        def can_meet(start: int, aim: Stated) -> bool:
            if grounded_aim(aim).of_states and self._passes(_Step(start, (), start), aim.step):
                return True
            return any(
                self._passes(x, aim.step) for s in self._reached(start) for x in self._steps[s]
            )

        aims, most = aims_of(self._question), self._question.request.lengths.most
        lost = (d for s, d in enumerate(self._depths) if not all(can_meet(s, aim) for aim in aims))
        lengths = [depth for depth in [next(lost, None)] if depth is not None and depth <= most]
        return {"answer": "no" if lengths else "yes", "lengths": lengths}

    def average(self) -> dict[str, Any]:
        question, goal = self._question, self._question.request.goal
        per = part_of(question, 1) if len(question.formulas) > 1 else None
        ratios, wasteful, counting = [], set(), set()
        for loop in self._simple_loops():
            cost = sum([question.system.weight(port) or 0 for step in loop for port in step.letter])
            if count := sum([not per or self._passes(step, per) for step in loop]):
                ratios.append(Fraction(cost, count))
                counting.add(loop[0].source)
            elif cost:
                wasteful.add(loop[0].source)
        mixed = (
            a in self._reached(b) and b in self._reached(a) for a in wasteful for b in counting
        )
        if goal == "max" and any(mixed):
            return {"answer": "unbounded", "value": "None"}
        best = format_number((min if goal == "min" else max)(ratios)) if ratios else "None"
        return {"answer": "yes" if ratios else "no", "value": best}

    def _simple_loops(self) -> Iterator[list[_Step]]:
        paths = [[step] for own in self._steps for step in own if step.target >= step.source]
        while paths:
            self._budget.tick(1 + len(path := paths.pop()))
            first, visited = path[0].source, {step.target for step in path}
            if path[-1].target == first:
                yield path
            else:
                onward = self._steps[path[-1].target]
                paths += [
                    [*path, x] for x in onward if x.target >= first and x.target not in visited
                ]

    def ensures(self) -> dict[str, Any]:
        claim = part_of(self._question, 1)
        holds = self._steps[0] and not any(map(self._can_fail, claim.conjuncts()))
        return {"answer": "yes" if holds else "no"}

    def _can_fail(self, claim: Part) -> bool:
        """A node has a state, and the truths of the temporal parts for the run from there."""
        parts = list({part.key: part for part in _temporal_parts(claim)}.values())
        if len(parts) > _MOST_TEMPORAL_PARTS:
            raise TooManyWords
        links: dict[_Node, list[_Link]] = {}
        starts, ends = [], set()
        for step in [step for own in self._steps for step in own]:
            futures: list[_Truths | None] = [*product((False, True), repeat=len(parts))]
            for later in futures if self._steps[step.target] else [None]:
                holds, now, fulfilled = self._read(claim, parts, step, later)
                link = _Link((step.source, now), step, (step.target, later or ()), fulfilled)
                links.setdefault(link.source, []).append(link)
                starts += [link.target] * (step.source == 0 and not holds)
                ends.update([link.target] * (later is None))
        reached = components(starts, lambda node: [link.target for link in links.get(node, ())])
        nodes = {node for members in reached for node in members}
        inner = [link for node in nodes for link in links.get(node, ())]
        return not nodes.isdisjoint(ends) or self._has_a_fair_loop(inner)

    def _read(
        self, claim: Part, parts: list[Part], step: _Step, later: _Truths | None
    ) -> tuple[bool, _Truths, _Truths]:
        """The claim's truth at a step; what the step before would be told; and what is not put off.

        Each part but `nextstep` is an `until` or its negation, and it is that which is carried.
        """
        next_truths = dict(zip([part.key for part in parts], later or (), strict=False))
        carried: dict[object, bool] = {}
        fulfilled: dict[object, bool] = {}

        def holds(part: Part) -> bool:
            self._budget.tick()
            if not tree.has_temporal_operator(part.formula):
                return self._passes(step, part)
            name, own = part.operator, [holds(operand) for operand in part.operands()]
            if name == "nextstep":
                carried[part.key], fulfilled[part.key] = own[0], True
                return next_truths.get(part.key, False)
            if name in tree.TEMPORAL:
                a, b = own[0], own[-1]
                before, goal = {
                    "until": (a, b),
                    "unless": (not b, not a and not b),
                    "always": (True, not a),
                }.get(name, (True, a))
                carried[part.key] = goal or (before and next_truths.get(part.key, False))
                fulfilled[part.key] = goal or not carried[part.key]
                return carried[part.key] == (name in ("until", "eventually"))
            if name in ("not", "->"):
                return not own[0] or (name == "->" and own[1])
            return any(own) if name in ("|", "exists") else all(own)

        verdict, keys = holds(claim), [part.key for part in parts]
        return verdict, tuple([carried[k] for k in keys]), tuple([fulfilled[k] for k in keys])

    def _has_a_fair_loop(self, links: list[_Link]) -> bool:
        targets: dict[_Node, list[_Node]] = {}
        for link in self._budget.each(links):
            targets.setdefault(link.source, []).append(link.target)
        for members in map(set, components(targets, lambda node: targets.get(node, ()))):
            inner = (
                [x for x in self._budget.each(links) if x.source in members and x.target in members]
                if len(members) > 1 or members & set(targets.get(min(members), ()))
                else []
            )
            if (
                inner
                and all(map(any, zip(*[x.fulfilled for x in inner], strict=True)))
                and self._is_fair(inner)
            ):
                return True
        return False

    def _is_fair(self, inner: list[_Link]) -> bool:
        """Whether these strongly connected links, or some of them, make a fair loop."""
        for assumption in assumptions_of(self._question):
            if not any(self._passes(link.step, assumption.step) for link in inner):
                idle = [
                    link
                    for link in inner
                    if not any(
                        self._passes(x, assumption.step) for x in self._steps[link.step.source]
                    )
                ]
                if not idle or (is_strong(assumption) and len(idle) < len(inner)):
                    return self._has_a_fair_loop(idle)
        return True


def _temporal_parts(part: Part) -> Iterator[Part]:
    if tree.has_temporal_operator(part.formula):
        yield from [part] * (part.operator in tree.TEMPORAL)
        for operand in part.operands():
            yield from _temporal_parts(operand)
