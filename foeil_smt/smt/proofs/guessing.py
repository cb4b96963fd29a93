"""Guesses one derivation of a term, a step at a time."""

from __future__ import annotations

from typing import Any, NamedTuple

from foeil_smt.logic.terms import Kind, Term, parts_of
from foeil_smt.smt.circuit import NO, Literal
from foeil_smt.smt.proofs.machine import Machine
from foeil_smt.smt.proofs.reading import Cursor, Reader

_COMPUTED = (Kind.NOT, Kind.UNTIL, Kind.PREFIX)


class Block(NamedTuple):
    """Whether this step belongs to a word of a term, begins that, and ends it."""

    member: Literal
    first: Literal
    last: Literal
    still_open: Literal = NO


class Guesser:
    def __init__(self, machine: Machine, reader: Reader) -> None:
        self._machine = machine
        self._circuit = machine.circuit
        self._reader = reader
        self.costs: list[tuple[Literal, Any]] = []

    def encode(self, term: Term, block: Block) -> None:
        machine, circuit = self._machine, self._circuit
        machine.budget.tick(1 + len(term.operands))
        if term.weight is not None:
            self.costs.append((block.first, term.weight))
        for port, weight in term.options:
            if weight is not None:
                self.costs.append(
                    (circuit.both(block.first, machine.letters.port(port, 0)), weight)
                )
        if term.most <= 1 and not (term.weighted and term.operands):
            circuit.require(-block.member, block.last)
            circuit.require(-block.member, machine.holds(term))
        elif term.kind is Kind.AND:
            for conjunct in self._reader.conjuncts(term):
                self.encode(conjunct, block)
        elif term.kind in _COMPUTED or (not term.weighted and self._reader.small_dfa(term)):
            reading = self._reader.read(term, Cursor(block.member, block.first), block.first)
            circuit.require(-block.last, reading.ends)
            circuit.require(-block.member, *reading)
        elif term.kind is Kind.TEST:
            self.encode(term.operands[0], block)
        elif term.kind is Kind.PLUS:
            circuit.require(-block.last, self._part(term.operands[0], block.member).last)
        elif term.kind is not Kind.CONSTANT:
            operands = parts_of(term)
            hands = circuit.choose_one(block.member, len(operands))
            parts = [self._part(t, hand) for t, hand in zip(operands, hands, strict=True)]
            if term.kind is Kind.OR:
                for part in parts:
                    circuit.require(-part.first, block.first)
                    circuit.equate(part.last, circuit.both(part.member, block.last))
            elif term.kind in (Kind.SHUFFLE, Kind.SOME_SHUFFLE):
                self._shuffle(term, block, parts)
            else:
                self._sequence(term, block, parts)

    def _part(self, term: Term, member: Literal) -> Block:
        """Words of `term`, one after another, that take the steps for which `member` holds."""
        circuit, block = self._circuit, Block(member, member, member)
        if term.most > 1:
            busy, last = self._machine.bit("within", term), circuit.both(member, circuit.fresh())
            self._machine.following[busy] = circuit.both(circuit.either(busy, member), -last)
            block = Block(member, circuit.both(member, -busy), last, self._machine.following[busy])
        self.encode(term, block)
        return block

    def _sequence(self, term: Term, block: Block, parts: list[Block]) -> None:
        circuit, optional = self._circuit, term.kind is Kind.SOME_SEQUENCE
        turn = block.first
        for operand, part in zip(parts_of(term)[:-1], parts, strict=False):
            circuit.require(-part.first, turn)
            waiting = self._machine.bit("after", operand)
            self._machine.following[waiting] = circuit.either(
                circuit.both(part.last, -block.last), circuit.both(waiting, -block.member)
            )
            turn = circuit.either(turn, waiting) if optional else waiting
        circuit.require(-parts[-1].first, turn)
        circuit.require(-parts[-1].last, block.last)
        circuit.require(-block.last, *[part.last for part in (parts if optional else parts[-1:])])

    def _shuffle(self, term: Term, block: Block, parts: list[Block]) -> None:
        circuit = self._circuit
        for operand, part in zip(parts_of(term), parts, strict=True):
            done = self._machine.bit("done", operand)
            circuit.require(-done, -part.member)
            now = circuit.either(done, part.last)
            circuit.require(-block.last, now if term.kind is Kind.SHUFFLE else -part.still_open)
            self._machine.following[done] = circuit.both(now, -block.last)
