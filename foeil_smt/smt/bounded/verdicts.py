"""Computes whether a term holds, with no guess, so that the result may be negated.

A shuffle can be computed only if the word itself says how it is dealt, and a PREFIX only if its
table is small. Any other gets a free variable, an `Oracle`, which `problem` corrects as it finds it
wrong.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Tuning
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import ANY, TRUE, Kind, Term, flattened, subterms
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal, Signal, signal_of
from foeil_smt.smt.derivatives.dfa import Dfa
from foeil_smt.smt.derivatives.prefixes import Prefixes
from foeil_smt.smt.letters import LetterVariables

_CONNECTIVES = (Kind.AND, Kind.OR, Kind.NOT, Kind.TEST)
_REGULAR = (Kind.CONSTANT, Kind.OR, Kind.TEST, Kind.SEQUENCE, Kind.SOME_SEQUENCE, Kind.PLUS)


@dataclass
class Track:
    """The positions that a term reads; it skips the others."""

    member: Signal
    from_position: dict[int, Spans] = field(default_factory=dict)
    hands: dict[tuple[Letter, ...], Track] = field(default_factory=dict)

    def spans_from(self, begin: int) -> Spans:
        if begin not in self.from_position:
            ends = [i for i in self.member if i >= begin]
            self.from_position[begin] = Spans(self, {begin: self.member[begin]}, ends)
        return self.from_position[begin]


@dataclass
class Spans:
    """The subwords asked about: at each of `ends`, the members since the latest of `starts`.

    A verdict means nothing at a position that is no member or has no start before it.
    """

    track: Track
    starts: Signal
    ends: list[int]
    verdicts: dict[tuple[Term, bool], Signal] = field(default_factory=dict)


class Oracle(NamedTuple):
    """Stands for "`term` holds on the members from the first to the last of `member`".

    It must not be wrongly true if `positive`, and not wrongly false otherwise.
    """

    literal: Literal
    term: Term
    member: Signal
    positive: bool


class Verdicts:
    def __init__(
        self, circuit: Circuit, letters: LetterVariables, prefixes: Prefixes, tuning: Tuning
    ) -> None:
        self._circuit = circuit
        self._letters = letters
        self._prefixes = prefixes
        self._terms = prefixes.derivatives.terms
        self._exact = tuning.exact_negation
        self._linear: dict[tuple[Term, bool], bool] = {}
        self._unshuffled: dict[Term, Term] = {}
        self._alphabets: dict[Term, list[tuple[Letter, ...]] | None] = {}
        self.oracles: list[Oracle] = []

    def is_cheap(self, term: Term) -> bool:
        """Whether computing `term` beats guessing: a constraint whose parts can then be shared."""
        return self._exact and not (term.named or term.weighted) and self._is_linear(term, True)

    def _is_linear(self, term: Term, outermost: bool) -> bool:
        if (term, outermost) not in self._linear:
            plain = self._without_shuffle(term)
            connective = outermost and plain.kind in _CONNECTIVES
            self._linear[term, outermost] = plain.most <= 1 or (
                (connective or plain.kind in _REGULAR)
                and all([self._is_linear(operand, connective) for operand in plain.operands])
            )
        return self._linear[term, outermost]

    def of(self, term: Term, spans: Spans, *, positive: bool) -> Signal:
        key = (term, positive)
        if key not in spans.verdicts:
            fits = (
                spans.starts and spans.ends and term.least <= spans.ends[-1] - min(spans.starts) + 1
            )
            spans.verdicts[key] = self._verdict(term, spans, positive) if fits else {}
        return spans.verdicts[key]

    def _verdict(self, term: Term, spans: Spans, positive: bool) -> Signal:
        circuit = self._circuit
        if term.kind is Kind.NOT:
            inner = self.of(term.operands[0], spans, positive=not positive)
            return signal_of((i, -inner.get(i, NO)) for i in spans.ends)
        if term.most <= 1:
            return self._ends(term, spans, spans.starts, positive)
        if term.kind is Kind.UNTIL:
            return self._until(term, spans, positive)
        if not self._exact:
            return self._guess(term, spans, positive)
        if term.kind is Kind.PREFIX:
            table = self._prefixes.table(term)
            return self._read(table, spans) if table else self._guess(term, spans, positive)
        term = self._without_shuffle(term)
        if term.kind in _CONNECTIVES:
            parts = [self.of(operand, spans, positive=positive) for operand in term.operands]
            gate = circuit.all_of if term.kind is Kind.AND else circuit.any_of
            return signal_of((i, gate([part.get(i, NO) for part in parts])) for i in spans.ends)
        if term.kind in _REGULAR:
            circuit.budget.took_effect("exact_negation")
            return self._ends(term, spans, spans.starts, positive)
        if alphabets := self._disjoint_alphabets(term):
            circuit.budget.took_effect("exact_negation")
            return self._dealt(term, alphabets, spans, positive)
        return self._guess(term, spans, positive)

    def _ends(self, term: Term, spans: Spans, starts: Signal, positive: bool) -> Signal:
        """Where a word of `term` ends that began at one of `starts`, which may overlap."""
        circuit = self._circuit
        circuit.budget.tick(1 + len(starts))
        starts = {i: start for i, start in starts.items() if i + term.least - 1 <= spans.ends[-1]}
        if not starts:
            return {}
        if term.most <= 1:
            return signal_of(
                (i, circuit.both(start, self._letters.holds(term, i)))
                for i, start in starts.items()
            )
        term = self._without_shuffle(term)
        match term.kind:
            case Kind.CONSTANT:
                return self._onwards(starts, spans)
            case Kind.OR | Kind.TEST:
                return circuit.union(
                    [self._ends(t, spans, starts, positive) for t in term.operands]
                )
            case Kind.SEQUENCE:
                for operand in term.operands[:-1]:
                    starts = self._following(self._ends(operand, spans, starts, positive), spans)
                return self._ends(term.operands[-1], spans, starts, positive)
            case Kind.SOME_SEQUENCE:
                ends = []
                for operand in term.operands:
                    ends.append(self._ends(operand, spans, starts, positive))
                    starts = circuit.union([starts, self._following(ends[-1], spans)])
                return circuit.union(ends)
            case Kind.PLUS:
                # A round starts after an earlier one ends, so these definitions have no cycle.
                rounds = {i: circuit.fresh() for i in self._members_from(min(starts), spans)}
                finished = self._ends(term.operands[0], spans, rounds, positive)
                again = self._following(finished, spans)
                for i, literal in rounds.items():
                    circuit.equate(literal, circuit.either(starts.get(i, NO), again.get(i, NO)))
                return finished
        return self._span_by_span(term, spans, starts, positive)

    def _members_from(self, begin: int, spans: Spans) -> list[int]:
        return [i for i in range(begin, spans.ends[-1] + 1) if i in spans.track.member]

    def _onwards(self, starts: Signal, spans: Spans) -> Signal:
        """The members from a start up to the start of the next span."""
        circuit = self._circuit
        found, live = [], NO
        for i in self._members_from(min(starts), spans):
            live = circuit.either(starts.get(i, NO), circuit.both(live, -spans.starts.get(i, NO)))
            found.append((i, circuit.both(live, spans.track.member[i])))
        return signal_of(found)

    def _following(self, ends: Signal, spans: Spans) -> Signal:
        following = self._circuit.next_member(ends, spans.track.member, spans.ends[-1])
        return signal_of(
            (i, self._circuit.both(x, -spans.starts.get(i, NO))) for i, x in following.items()
        )

    def _span_by_span(self, term: Term, spans: Spans, starts: Signal, positive: bool) -> Signal:
        """Compute each start apart, as `&`, `not` and `|||` must know where their word began."""
        verdicts = []
        for i, start in starts.items():
            verdict = self.of(term, spans.track.spans_from(i), positive=positive)
            live = self._onwards({i: start}, spans)
            verdicts.append({j: self._circuit.both(x, verdict.get(j, NO)) for j, x in live.items()})
        return self._circuit.union(verdicts)

    def _until(self, term: Term, spans: Spans, positive: bool) -> Signal:
        if len(spans.starts) > 1:
            return self._span_by_span(term, spans, spans.starts, positive)
        circuit, track = self._circuit, spans.track
        later: Signal = {}
        for i in reversed(self._members_from(min(spans.starts), spans)):
            before, goal = [
                self.of(t, track.spans_from(i), positive=positive) for t in term.operands
            ]
            member, ends = track.member[i], [end for end in spans.ends if end >= i]
            circuit.budget.tick(len(ends))
            later = signal_of(
                (
                    end,
                    circuit.either(
                        circuit.both(member, goal.get(end, NO)),
                        circuit.both(
                            circuit.either(-member, before.get(end, NO)), later.get(end, NO)
                        ),
                    ),
                )
                for end in ends
            )
        return later

    def _read(self, table: Dfa, spans: Spans) -> Signal:
        circuit, verdict = self._circuit, []
        at: Signal = {}
        for i in self._members_from(min(spans.starts), spans):
            member, start = spans.track.member[i], spans.starts.get(i, NO)
            arrivals = [{row: circuit.both(x, -member) for row, x in at.items()}]
            leaving = [(row, circuit.all_of([x, member, -start])) for row, x in at.items()]
            for row, x in [(0, start), *leaving]:
                tests = table.rows[row].items() if x != NO else ()
                arrivals.append({to: circuit.both(x, self._letters.holds(t, i)) for to, t in tests})
            at = circuit.union(arrivals)
            verdict.append((i, circuit.any_of([at.get(row, NO) for row in table.accepting])))
        return signal_of(verdict)

    def _guess(self, term: Term, spans: Spans, positive: bool) -> Signal:
        if len(spans.starts) > 1:
            return self._span_by_span(term, spans, spans.starts, positive)
        (begin,) = spans.starts
        verdict = {}
        for end in spans.ends:
            member = {i: x for i, x in spans.track.member.items() if begin <= i <= end}
            self._circuit.budget.tick(len(member))
            if term.least <= len(member) and list(member.values()).count(YES) <= term.most:
                verdict[end] = self._circuit.fresh()
                self.oracles.append(Oracle(verdict[end], term, member, positive))
        return verdict

    def _dealt(
        self, term: Term, alphabets: list[tuple[Letter, ...]], spans: Spans, positive: bool
    ) -> Signal:
        circuit, track = self._circuit, spans.track
        positions = self._members_from(min(spans.starts), spans)
        conditions: dict[int, list[Literal]] = {i: [] for i in positions}
        hands = [self._hand(track, alphabet) for alphabet in alphabets]
        for operand, hand in zip(term.operands, hands, strict=True):
            begun, starts = {}, {}
            seen = NO
            for i in positions:
                before = circuit.both(seen, -spans.starts.get(i, NO))
                starts[i] = circuit.both(hand.member.get(i, NO), -before)
                seen = begun[i] = circuit.either(before, hand.member.get(i, NO))
            own = Spans(hand, signal_of(starts.items()), [i for i in positions if i in hand.member])
            verdict = self.of(operand, own, positive=positive)
            holds = NO
            for i in positions:
                mine = hand.member.get(i, NO)
                carried = circuit.all_of([holds, -mine, -spans.starts.get(i, NO)])
                holds = circuit.either(circuit.both(mine, verdict.get(i, NO)), carried)
                optional = term.kind is Kind.SOME_SHUFFLE
                conditions[i].append(circuit.either(holds, -begun[i]) if optional else holds)
        stray = NO
        for i in positions:
            unclaimed = circuit.all_of([track.member[i], *[-h.member.get(i, NO) for h in hands]])
            stray = circuit.either(unclaimed, circuit.both(stray, -spans.starts.get(i, NO)))
            conditions[i].append(-stray)
        return signal_of((i, circuit.all_of(conditions[i])) for i in spans.ends if i in conditions)

    def _hand(self, track: Track, alphabet: tuple[Letter, ...]) -> Track:
        if alphabet not in track.hands:
            circuit, exact = self._circuit, self._letters.exact
            member = signal_of(
                (i, circuit.both(x, circuit.any_of([exact(letter, i) for letter in alphabet])))
                for i, x in track.member.items()
            )
            track.hands[alphabet] = Track(member)
        return track.hands[alphabet]

    def _disjoint_alphabets(self, term: Term) -> list[tuple[Letter, ...]] | None:
        if term.named and term not in self._alphabets:
            alphabets = [
                tuple(t.letter for t in subterms([operand]) if t.kind is Kind.EXACT)
                for operand in term.operands
            ]
            letters = [letter for alphabet in alphabets for letter in alphabet]
            self._circuit.budget.tick(len(letters))
            self._alphabets[term] = alphabets if len(set(letters)) == len(letters) else None
        return self._alphabets.get(term)

    def _without_shuffle(self, term: Term) -> Term:
        """`a * b ||| true`, for single steps a and b, says that they occur with one more step."""
        if term.kind is not Kind.SHUFFLE or len(term.operands) != 2 or TRUE not in term.operands:
            return term
        if term not in self._unshuffled:
            terms = self._terms
            other = term.operands[term.operands[0] is TRUE]
            steps = flattened(other) if other.kind is Kind.SEQUENCE else [other]
            plain = term
            if all(step.most == 1 for step in steps):
                found = terms.sequence([terms.either(s, terms.sequence([TRUE, s])) for s in steps])
                if len(steps) == 1:
                    plain = terms.either(
                        terms.sequence([found, TRUE]), terms.sequence([TRUE, other])
                    )
                else:
                    longer = terms.sequence([*[ANY] * len(steps), TRUE])
                    plain = terms.both(terms.either(found, terms.sequence([found, TRUE])), longer)
            self._unshuffled[term] = plain
        return self._unshuffled[term]
