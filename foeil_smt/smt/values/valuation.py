"""The exact value of a ground term on a given word: the sum over all its derivations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from operator import or_
from typing import Any

from foeil_smt.logic.semirings import BOOLEAN, Semiring, multiply_all, repeated
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import ANY, TRUE, Kind, Term, allows, parts_of, subterms
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.minterms import Step

Subword = tuple[int, ...]
"""A word, as indices into `Valuation.steps`."""

_MOST_REMEMBERED = 300_000
_EVERY_LETTER = -1
_WORK_TO_DEAL = 200
_FEW_OPERANDS = 4


def _is_an_occurrence(shuffle: Term) -> bool:
    return shuffle.operands[1:] == (TRUE,) and shuffle.operands[0].most == 1


class Valuation:
    def __init__(self, semiring: Semiring[Any], derivatives: Brzozowski) -> None:
        self.semiring = semiring
        self.letters: list[Letter] = []
        self.steps: list[Step] = []
        self._derivatives = derivatives
        self._budget = derivatives.budget
        self._first_suffices = semiring is BOOLEAN
        self._boolean = self if semiring is BOOLEAN else Valuation(BOOLEAN, derivatives)
        self._numbers: dict[Step, int] = {}
        self._bits: dict[Letter, int] = {}
        self._alphabets: dict[Term, int] = {}
        self._takers: dict[Term, dict[Letter, list[Term]]] = {}
        self._values: dict[tuple[Term, Subword], Any] = {}

    def value(self, term: Term, word: Word) -> Any:
        steps = self.steps_of(word, term)
        return self.on(term, steps) if len(steps) == len(word) else self.semiring.zero

    def steps_of(self, word: Word, term: Term | None = None) -> Subword:
        """Number the steps, as far as the word runs. Vectors that `term` ignores are left out."""
        if len(self._values) > _MOST_REMEMBERED:
            self._values.clear()
        steps = []
        for step in self._derivatives.steps.of(word):
            if term and not term.looks_back:
                step = Step(step.letter, after=step.after if term.stateful else 0)
            if step not in self._numbers:
                self._numbers[step] = len(self.steps)
                self.add_step(step)
            steps.append(self._numbers[step])
        return tuple(steps)

    def add_step(self, step: Step) -> None:
        self.steps.append(step)
        self.letters.append(step.letter)
        if step.letter not in self._bits:
            self._bits[step.letter] = 1 << len(self._bits)
            self._alphabets.clear()
        if self._boolean is not self:
            self._boolean.add_step(step)

    def on(self, term: Term, steps: Subword) -> Any:
        self._budget.tick(1 + len(steps) // 32)
        if not term.least <= len(steps) <= term.most:
            return self.semiring.zero
        key = (term, steps)
        if key not in self._values:
            self._values[key] = self._value(term, steps)
        return self._values[key]

    def holds(self, term: Term, steps: Subword) -> bool:
        return bool(self._boolean.on(term, steps))

    def _choices(self, term: Term, steps: Subword) -> Sequence[Term]:
        """The operands of an OR that may have the word. For one step, few of a large system do."""
        if term.most > 1 or len(term.operands) <= _FEW_OPERANDS:
            return term.operands
        if term not in self._takers:
            self._takers[term] = {}
            for operand in term.operands:
                leaves = subterms([operand]) if operand.named else ()
                for letter in {t.letter for t in leaves if t.kind is Kind.EXACT} or [()]:
                    self._takers[term].setdefault(letter, []).append(operand)
        takers = self._takers[term]
        return [*takers.get(self.letters[steps[0]], ()), *takers.get((), ())]

    def _value(self, term: Term, steps: Subword) -> Any:
        semiring = self.semiring
        match term.kind:
            case Kind.OR if semiring is BOOLEAN and term.most == 1:
                holds = self._derivatives.steps.holds(term, self.steps[steps[0]], {})
            case Kind.OR:
                total = semiring.zero
                for operand in self._choices(term, steps):
                    total = semiring.plus(total, self.on(operand, steps))
                    if self._first_suffices and total != semiring.zero:
                        break
                return total
            case Kind.AND:
                product = semiring.one
                for operand in term.operands:
                    product = semiring.times(product, self.on(operand, steps))
                    if product == semiring.zero:
                        break
                return product
            case Kind.SEQUENCE | Kind.SOME_SEQUENCE:
                return self._sequence(parts_of(term), steps, term.kind is Kind.SOME_SEQUENCE)
            case Kind.SHUFFLE if semiring is BOOLEAN and _is_an_occurrence(term):
                holds = self._occurs(term.operands[0], steps)
            case Kind.SHUFFLE | Kind.SOME_SHUFFLE:
                if semiring is not BOOLEAN or term.named or len(parts_of(term)) > _FEW_OPERANDS:
                    return self._shuffle(parts_of(term), steps, term.kind is Kind.SOME_SHUFFLE)
                with self._budget.allowance(work=_WORK_TO_DEAL * len(steps)):
                    return self._shuffle(parts_of(term), steps, term.kind is Kind.SOME_SHUFFLE)
                # The deals are exponential in the word's length, and the derivatives are not.
                holds, _ = self._derivatives.along(term, [self.steps[i] for i in steps])
            case Kind.PLUS:
                reach = {0: semiring.one}
                for start in range(len(steps)):
                    if start in reach:
                        self._extend(
                            term.operands[0], steps, start, reach[start], reach, 0, len(steps)
                        )
                return reach.get(len(steps), semiring.zero)
            case Kind.NOT | Kind.TEST:
                holds = self.holds(term.operands[0], steps) == (term.kind is Kind.TEST)
            case Kind.UNTIL:
                holds = self._until(term.operands[0], term.operands[1], steps)
            case Kind.PREFIX:
                left = self._derivatives.along(term.operands[0], [self.steps[i] for i in steps])
                holds = self._derivatives.is_live(left)
            case Kind.STATE | Kind.AFTER | Kind.BEFORE:
                holds = self._derivatives.steps.holds(term, self.steps[steps[0]], {})
            case Kind.CHOICE if semiring is BOOLEAN:
                holds = allows(term, self.letters[steps[0]])
            case Kind.CHOICE:
                return self._chosen(term, self.letters[steps[0]])
            case Kind.PORT:
                holds = term.letter[0] in self.letters[steps[0]]
            case Kind.EXACT:
                holds = term.letter == self.letters[steps[0]]
            case _:
                holds = True
        if not holds:
            return semiring.zero
        return semiring.one if term.weight is None or semiring is BOOLEAN else term.weight

    def _occurs(self, test: Term, steps: Subword) -> bool:
        self._budget.tick(len(steps) // 16)
        conjuncts = test.operands if test.kind is Kind.AND else [test]
        ports = {part.letter[0] for part in conjuncts if part.kind is Kind.PORT}
        likely = [step for step in set(steps) if ports.issubset(self.letters[step])]
        return any([self._derivatives.steps.holds(test, self.steps[step], {}) for step in likely])

    def _until(self, before: Term, goal: Term, steps: Subword) -> bool:
        for start in range(len(steps)):
            if self.holds(goal, steps[start:]):
                return True
            if not self.holds(before, steps[start:]):
                break
        return False

    def _chosen(self, choice: Term, letter: Letter) -> Any:
        if not allows(choice, letter):
            return self.semiring.zero
        taken = set(letter)
        weights = [choice.weight, *[weight for port, weight in choice.options if port in taken]]
        return multiply_all(self.semiring, [weight for weight in weights if weight is not None])

    def _sequence(self, operands: Sequence[Term], steps: Subword, optional: bool) -> Any:
        least_after = list(
            accumulate([0 if optional else t.least for t in operands[:0:-1]], initial=0)
        )
        most_after = list(accumulate([t.most for t in operands[:0:-1]], initial=0.0))
        reach = {0: self.semiring.one}
        for operand in operands:
            earliest, latest = len(steps) - most_after.pop(), len(steps) - least_after.pop()
            after = dict(reach) if optional else {}
            for start, so_far in reach.items():
                self._extend(operand, steps, start, so_far, after, earliest, latest)
            reach = after
        return reach.get(len(steps), self.semiring.zero)

    def _extend(
        self,
        term: Term,
        steps: Subword,
        start: int,
        so_far: Any,
        reach: dict[int, Any],
        earliest: float,
        latest: int,
    ) -> None:
        """Add to `reach` each place within the two limits where a word of `term` could end."""
        alphabet = self._alphabet(term)
        first = int(max(start + term.least, earliest))
        for end in range(first, int(min(latest, start + term.most)) + 1):
            if not alphabet & self._bits[self.letters[steps[end - 1]]]:
                break
            if not (self._first_suffices and end in reach):
                self._add(reach, end, so_far, self.on(term, steps[start:end]))
        self._budget.tick()

    def _add(self, totals: dict[Any, Any], key: Any, so_far: Any, value: Any) -> None:
        if value != self.semiring.zero:
            value = self.semiring.times(so_far, value)
            totals[key] = self.semiring.plus(totals[key], value) if key in totals else value

    def _shuffle(self, operands: Sequence[Term], steps: Subword, optional: bool) -> Any:
        operands = sorted(operands, key=lambda term: (not term.named, term.most))
        alphabets = [self._hand(term) for term in operands]
        later = list(accumulate(alphabets[:0:-1], or_, initial=0))[::-1]
        overlap = any(own & others for own, others in zip(alphabets, later, strict=True))
        if overlap or _EVERY_LETTER in alphabets:
            return self._deal(operands, later, steps, optional)
        return self._forced_shuffle(operands, steps, optional)

    def _deal(
        self, operands: Sequence[Term], later: Sequence[int], steps: Subword, optional: bool
    ) -> Any:
        """Sum over all deals. `later` has, for each operand, the alphabet of those after it."""
        left_over = {steps: self.semiring.one}
        for operand, others in zip(operands, later, strict=True):
            after = dict(left_over) if optional else {}
            for remaining, so_far in left_over.items():
                for taken, rest, ways in self._deals(operand, remaining, others):
                    value = self.on(operand, taken)
                    self._add(after, rest, so_far, repeated(self.semiring, value, ways))
            left_over = after
        return left_over.get((), self.semiring.zero)

    def _forced_shuffle(self, operands: Sequence[Term], steps: Subword, optional: bool) -> Any:
        """The value of a shuffle whose operands share no letter, and so have one deal."""
        owners = {}
        for operand in operands:
            alphabet = self._hand(operand)
            while alphabet:
                owners[alphabet.bit_length()] = operand
                alphabet ^= 1 << alphabet.bit_length() - 1
        hands: dict[Term | None, list[int]] = {} if optional else {term: [] for term in operands}
        for step in steps:
            hands.setdefault(owners.get(self._bits[self.letters[step]].bit_length()), []).append(
                step
            )
        self._budget.tick(len(owners) + len(steps))
        product = self.semiring.one
        for owner, hand in hands.items():
            if owner is None:
                return self.semiring.zero
            product = self.semiring.times(product, self.on(owner, tuple(hand)))
        return product

    def _deals(
        self, term: Term, steps: Subword, others: int
    ) -> Iterator[tuple[Subword, Subword, int]]:
        """What `term` may take, what that leaves for the alphabet `others`, and how many ways."""
        if term.most == 1:
            start = 0
            for step, run in groupby(steps):
                ways = len(list(run))
                if self.on(term, (step,)) != self.semiring.zero:
                    self._budget.tick(1 + len(steps) // 32)
                    yield (step,), steps[:start] + steps[start + 1 :], ways
                start += ways
            return
        own = self._hand(term)
        deals: dict[tuple[Subword, Subword], int] = {((), ()): 1}
        for i, step in enumerate(steps, 1):
            bit = self._bits[self.letters[step]]
            longer: dict[tuple[Subword, Subword], int] = {}
            for (taken, left), ways in deals.items():
                self._budget.tick(1 + i // 32)
                if own & bit and len(taken) < term.most:
                    deal = (*taken, step), left
                    longer[deal] = longer.get(deal, 0) + ways
                if others & bit and len(taken) + len(steps) - i >= term.least:
                    deal = taken, (*left, step)
                    longer[deal] = longer.get(deal, 0) + ways
            deals = longer
        for (taken, left), ways in deals.items():
            yield taken, left, ways

    def _hand(self, term: Term) -> int:
        """`_alphabet` for an operand of a shuffle, where it pays to try its tests on letters."""
        steps = self._derivatives.steps
        if term.named or term.stateful or (test := steps.alphabet(term)) is ANY:
            return self._alphabet(term)
        if term not in self._alphabets:
            bits = self._bits.items()
            self._alphabets[term] = sum([bit for x, bit in bits if steps.holds(test, Step(x), {})])
        return self._alphabets[term]

    def _alphabet(self, term: Term) -> int:
        """A mask of those of `letters` that a word of `term` may have."""
        if not term.named:
            return _EVERY_LETTER
        if term not in self._alphabets:
            self._budget.tick()
            alphabet = self._bits.get(term.letter, 0)
            for operand in term.operands:
                if operand.named:
                    alphabet |= self._alphabet(operand)
            self._alphabets[term] = alphabet
        return self._alphabets[term]
