"""Guesses a derivation: which positions of the word each node of a term accounts for.

A node gets three signals that cut its positions into blocks, one after another, and constrains
each block to satisfy it. An iteration therefore needs no copies of its body.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import inf
from typing import Any

from foeil_smt.logic.engine_interface import Tuning
from foeil_smt.logic.terms import Kind, Term, parts_of
from foeil_smt.smt.bounded.verdicts import Spans, Track, Verdicts
from foeil_smt.smt.circuit import NO, Circuit, Literal, Signal, signal_of
from foeil_smt.smt.letters import LetterVariables


@dataclass
class Blocks:
    """A node's positions, in blocks: `first` and `last` must alternate and enclose `member`."""

    member: Signal
    first: Signal
    last: Signal
    contiguous: bool

    @cached_property
    def begin(self) -> int:
        return min(self.first)

    @cached_property
    def end(self) -> int:
        return max(self.last)

    @cached_property
    def earliest_end(self) -> int:
        return min(self.last)

    @cached_property
    def spans(self) -> Spans:
        return Spans(Track(self.member), self.first, list(self.last))


def _is_one_test(term: Term) -> bool:
    """Whether `term` is about one step, and has no weights inside to choose between."""
    return term.most <= 1 and not (term.weighted and term.operands)


class BlockEncoder:
    def __init__(
        self, circuit: Circuit, letters: LetterVariables, verdicts: Verdicts, tuning: Tuning
    ) -> None:
        self._circuit = circuit
        self._letters = letters
        self._verdicts = verdicts
        self._windows = tuning.windows
        self.costs: list[tuple[Literal, Any]] = []
        """The derivation's weight is the product of the weights whose literal is true."""

    def _least(self, term: Term) -> int:
        return term.least if self._windows else 1

    def _most(self, term: Term, blocks: Blocks) -> float:
        """How many positions of the word a block of `term` may stretch over."""
        return term.most if self._windows and blocks.contiguous else inf

    def _is_computed(self, term: Term) -> bool:
        return term.kind in (Kind.NOT, Kind.UNTIL, Kind.PREFIX) or self._verdicts.is_cheap(term)

    def size(self, term: Term, length: int, known: dict[Term, int]) -> int:
        """How many nodes `encode` may visit: a shared subterm is encoded once for each use."""
        if term not in known:
            whole = self._is_computed(term) or _is_one_test(term)
            parts = () if whole or term.least > length else term.operands
            known[term] = 1 + sum([self.size(part, length, known) for part in parts])
        return known[term]

    def encode(self, term: Term, blocks: Blocks) -> None:
        circuit = self._circuit
        if not (blocks.first and blocks.last) or self._least(term) > blocks.end - blocks.begin + 1:
            for literal in blocks.first.values():
                circuit.require(-literal)
            return
        if term.weight is not None:
            self.costs += [(literal, term.weight) for literal in blocks.first.values()]
        for port, weight in term.options:
            for i, first in blocks.first.items() if weight is not None else ():
                self.costs.append((circuit.both(first, self._letters.port(port, i)), weight))
        if _is_one_test(term):
            self._single_steps(term, blocks)
        elif self._is_computed(term):
            verdict = self._verdicts.of(term, blocks.spans, positive=True)
            for i, last in blocks.last.items():
                circuit.require(-last, verdict.get(i, NO))
        elif term.kind in (Kind.AND, Kind.TEST):
            for operand in term.operands:
                self.encode(operand, blocks)
        elif term.kind is not Kind.CONSTANT:
            parts = {
                Kind.OR: self._choice,
                Kind.SEQUENCE: self._sequence,
                Kind.SOME_SEQUENCE: self._some_sequence,
                Kind.SHUFFLE: self._shuffle,
                Kind.SOME_SHUFFLE: self._shuffle,
                Kind.PLUS: self._iteration,
            }[term.kind](term, blocks)
            for operand, part in parts:
                self.encode(operand, part)

    def _single_steps(self, term: Term, blocks: Blocks) -> None:
        for i, member in blocks.member.items():
            for signal in (blocks.first, blocks.last):
                if signal.get(i) != member:
                    self._circuit.require(-member, signal.get(i, NO))
            if i in blocks.first and i in blocks.last:
                self._circuit.require(-member, self._letters.holds(term, i))

    def _choice(self, term: Term, blocks: Blocks) -> list[tuple[Term, Blocks]]:
        starts: list[Signal] = [{} for _ in term.operands]
        for i, first in blocks.first.items():
            fitting = [
                start
                for operand, start in zip(term.operands, starts, strict=True)
                if i + self._least(operand) - 1 <= blocks.end
                and i + self._most(operand, blocks) - 1 >= blocks.earliest_end
            ]
            for start, pick in zip(
                fitting, self._circuit.choose_one(first, len(fitting)), strict=True
            ):
                start[i] = pick
        return [
            (operand, self._run(operand, blocks, start, None))
            for operand, start in zip(term.operands, starts, strict=True)
        ]

    def _sequence(self, term: Term, blocks: Blocks) -> list[tuple[Term, Blocks]]:
        operands = parts_of(term)
        later = operands[:0:-1]
        least_after = list(accumulate([self._least(operand) for operand in later]))
        most_after = list(accumulate([self._most(operand, blocks) for operand in later]))
        if least_after[-1] > len(later) or most_after[-1] != inf:
            self._circuit.budget.took_effect("windows")
        parts = []
        starts = blocks.first
        for operand in operands[:-1]:
            window = blocks.earliest_end - most_after.pop(), blocks.end - least_after.pop()
            part = self._run(operand, blocks, starts, window)
            parts.append((operand, part))
            starts = self._following(part.last, blocks)
        final = self._run(operands[-1], blocks, starts, None)
        for i, last in blocks.last.items():
            self._circuit.require(-last, final.member.get(i, NO))
        return [*parts, (operands[-1], final)]

    def _some_sequence(self, term: Term, blocks: Blocks) -> list[tuple[Term, Blocks]]:
        """Encode `exists*`: the turn passes along the operands, and each may take it or not."""
        circuit = self._circuit
        parts = []
        turn = blocks.first
        for operand in term.operands:
            latest = blocks.end - self._least(operand) + 1
            starts = {i: circuit.both(t, circuit.fresh()) for i, t in turn.items() if i <= latest}
            part = self._run(operand, blocks, starts, (0, blocks.end))
            parts.append((operand, part))
            declined = signal_of((i, circuit.both(t, -starts.get(i, NO))) for i, t in turn.items())
            goes_on = signal_of(
                (i, circuit.both(last, -blocks.last.get(i, NO))) for i, last in part.last.items()
            )
            turn = circuit.union([declined, self._following(goes_on, blocks)])
        for literal in turn.values():
            circuit.require(-literal)
        for i, last in blocks.last.items():
            circuit.require(-last, *[part.last.get(i, NO) for _, part in parts])
        return parts

    def _following(self, ends: Signal, blocks: Blocks) -> Signal:
        if blocks.contiguous:
            return {i + 1: literal for i, literal in ends.items()}
        return self._circuit.next_member(ends, blocks.member, blocks.end)

    def _run(
        self, term: Term, outer: Blocks, starts: Signal, window: tuple[float, int] | None
    ) -> Blocks:
        """Blocks that take all of `outer`'s positions from a start on.

        They end where the solver likes within `window`, or without one where `outer`'s block ends.
        """
        circuit = self._circuit
        blocks = Blocks({}, {}, {}, outer.contiguous)
        least, most = self._least(term), self._most(term, outer)
        earliest, latest = window or (outer.earliest_end, outer.end)
        for i, start in starts.items():
            if i + least - 1 <= latest and i + most - 1 >= earliest:
                blocks.first[i] = start
            else:
                circuit.require(-start)
        if not blocks.first:
            return blocks
        earliest = max(earliest, blocks.begin + least - 1)
        latest = int(min(latest, max(blocks.first) + most - 1))
        busy = NO
        for i in range(blocks.begin, latest + 1):
            start = blocks.first.get(i, NO)
            going_on = busy if outer.contiguous else circuit.both(busy, outer.member.get(i, NO))
            member = circuit.either(start, going_on)
            if member == NO:
                continue
            blocks.member[i] = member
            if term.most == 1 or i == latest:
                last = member
                if window is None:
                    circuit.require(-member, outer.last.get(i, NO))
            elif window is None:
                last = circuit.both(member, outer.last.get(i, NO))
            else:
                last = self._maybe(member) if i >= earliest else NO
            if last != NO:
                blocks.last[i] = last
            if outer.contiguous or term.most == 1:
                busy = circuit.both(member, -last)
            else:
                busy = circuit.both(circuit.either(busy, start), -last)
        circuit.require(-busy)
        return blocks

    def _maybe(self, condition: Literal) -> Literal:
        choice = self._circuit.fresh()
        self._circuit.require(-choice, condition)
        return choice

    def _iteration(self, term: Term, blocks: Blocks) -> list[tuple[Term, Blocks]]:
        (body,) = term.operands
        if blocks.end - blocks.begin + 1 < 2 * self._least(body):
            return [(body, blocks)]
        rounds = self._cut(body, blocks.member, blocks, blocks.contiguous)
        for i, last in blocks.last.items():
            self._circuit.require(-last, rounds.last.get(i, NO))
        return [(body, rounds)]

    def _shuffle(self, term: Term, blocks: Blocks) -> list[tuple[Term, Blocks]]:
        circuit = self._circuit
        operands = parts_of(term)
        if term.kind is Kind.SOME_SHUFFLE:
            room = blocks.end - blocks.begin + 1
            operands = tuple(operand for operand in operands if self._least(operand) <= room)
        hands = {i: circuit.choose_one(m, len(operands)) for i, m in blocks.member.items()}
        parts = []
        for index, operand in enumerate(operands):
            part = self._cut(operand, {i: hand[index] for i, hand in hands.items()}, blocks, False)
            parts.append((operand, part))
            # Each outer block has at most one block of the operand, which ends within it.
            begun = done = NO
            for i, member in part.member.items():
                circuit.require(-done, -member)
                done = circuit.either(done, part.last.get(i, NO))
                begun = done if operand.most == 1 else circuit.either(begun, member)
                if i in blocks.last:
                    closing = blocks.last[i]
                    if term.kind is Kind.SHUFFLE:
                        circuit.require(-closing, done)
                    elif begun != done:
                        circuit.require(-closing, -begun, done)
                    begun, done = circuit.both(begun, -closing), circuit.both(done, -closing)
        return parts

    def _cut(self, term: Term, member: Signal, outer: Blocks, contiguous: bool) -> Blocks:
        """Blocks that cover `member`, cut where the solver likes."""
        if term.most == 1:
            return Blocks(member, member, member, contiguous)
        circuit = self._circuit
        blocks = Blocks(member, {}, {}, contiguous)
        least = self._least(term)
        busy = NO
        for i, here in member.items():
            if i + least - 1 <= outer.end:
                if (first := circuit.both(here, -busy)) != NO:
                    blocks.first[i] = first
            else:
                circuit.require(-here, busy)
            busy = circuit.either(busy, here)
            if i - least + 1 >= outer.begin:
                blocks.last[i] = self._maybe(here)
                busy = circuit.both(busy, -blocks.last[i])
        circuit.require(-busy)
        return blocks
