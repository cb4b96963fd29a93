"""Builds the machine whose bad states end a word of a term, a cheaper word, or a stuck run."""

from __future__ import annotations

from collections.abc import Sequence
from math import lcm

from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.terms import Term
from foeil_smt.smt.circuit import NO, YES, Literal
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.prefixes import Prefixes
from foeil_smt.smt.proofs.guessing import Block, Guesser
from foeil_smt.smt.proofs.machine import Machine
from foeil_smt.smt.proofs.reading import Cursor, Reader
from foeil_smt.support.numerals import Number


def word_machine(workspace: Workspace, term: Term, cheaper_than: Number | None = None) -> Machine:
    derivatives = Brzozowski(workspace)
    term = Prefixes(derivatives).lowered(term)
    machine = Machine(derivatives, term)
    guesser, found = Guesser(machine, Reader(machine, derivatives)), machine.bit("a word is found")
    last = machine.following[found] = machine.circuit.fresh()
    machine.circuit.require(-found)
    guesser.encode(term, Block(YES, -machine.begun, last))
    if cheaper_than is not None:
        _keep_below(machine, guesser.costs, cheaper_than)
    machine.bad = (found,)
    machine.close()
    return machine


def run_machine(workspace: Workspace, term: Term) -> tuple[Machine, Literal, Prefixes]:
    """An open machine in which a partial run has one path, with all ways of matching `term`.

    The literal says that the formula can go on after the step.
    """
    derivatives = Brzozowski(workspace)
    prefixes = Prefixes(derivatives)
    term = prefixes.trimmed(prefixes.lowered(term))
    machine = Machine(derivatives, term)
    whole = Cursor(YES, -machine.begun)
    reading = Reader(machine, derivatives, exact_rests=True).read(term, whole, whole.first)
    machine.circuit.require(*reading)
    return machine, reading.goes_on, prefixes


def stuck_machine(workspace: Workspace, term: Term, end: Term | None, least: int = 1) -> Machine:
    machine, goes_on, prefixes = run_machine(workspace, term)
    unfinished = machine.bit("the formula can go on", initially=machine.term.most > 0)
    machine.following[unfinished] = goes_on
    machine.bad, machine.must_be_stuck = (unfinished,), True
    counted = YES
    for steps in range(1, least + 1) if least > 1 else ():
        machine.following[bit := machine.bit(f"{steps} steps are taken")] = counted
        counted = bit
    machine.bad += (counted,) * (least > 1)
    if end:
        intended, reader = machine.bit("an intended end"), Reader(machine, machine.derivatives)
        whole = Cursor(YES, -machine.begun)
        machine.following[intended] = reader.read(prefixes.lowered(end), whole, whole.first).ends
        machine.bad += (-intended,)
    machine.close()
    return machine


def _keep_below(machine: Machine, costs: Sequence[tuple[Literal, Number]], limit: Number) -> None:
    """A binary counter that starts so high that it overflows when the costs reach `limit`."""
    circuit, scale = machine.circuit, lcm(limit.denominator, *[w.denominator for _, w in costs])
    room = int(limit * scale)
    width = room.bit_length()
    start = 2**width - room
    bits = [machine.bit("a digit of the cost", initially=start >> i & 1 == 1) for i in range(width)]
    if not room:
        circuit.require()

    digits = list(bits)
    for charged, weight in costs:
        amount, carry = min(int(weight * scale), room), NO
        for i, digit in enumerate(digits):
            added = charged if amount >> i & 1 else NO
            half = circuit.differ(digit, added)
            digits[i] = circuit.differ(half, carry)
            carry = circuit.either(circuit.both(digit, added), circuit.both(half, carry))
        circuit.require(-carry)
    machine.following |= dict(zip(bits, digits, strict=True))
