"""An invariant for a system of counters: conservation laws, and what Z3's Spacer adds to them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from foeil_smt.parametric.reading import Unproved
from foeil_smt.parametric.scene import Truth
from foeil_smt.smt.proofs.certificate import Obligation, Script, joined
from foeil_smt.smt.solver import Z3
from foeil_smt.support.budget import Budget

_MOST_LINES = 12
_MOST_PLACES_TO_WORD = 50
TOKEN = re.compile(r"\|[^|]*\||[()]|[^\s()]+")

Row = dict[str, Fraction]
"""A linear form over counters, and over `@n`, which is 1 at location n."""


class Transition(NamedTuple):
    source: int
    target: int
    guard: Truth
    counts: tuple[str, ...]
    """Each counter's next value, a sum."""
    shared_out: tuple[tuple[str, str], ...]
    """Counters that the guard equates with a sum of shares and a number."""
    shares: tuple[str, ...]


@dataclass
class CounterSystem:
    counters: list[str]
    starts: list[tuple[int, dict[str, int]]]
    unbounded: list[str] = field(default_factory=list)
    """The counters that may also start higher."""
    places: list[str] = field(default_factory=list)
    transitions: dict[Transition, None] = field(default_factory=dict)
    faults: list[tuple[int, Truth, tuple[str, ...]]] = field(default_factory=list)

    def starting(self, counts: dict[str, int]) -> str:
        relations = {counter: ">=" if counter in self.unbounded else "=" for counter in counts}
        return joined(
            "and", [f"({relations[counter]} {counter} {n})" for counter, n in counts.items()]
        )

    def add_fault(self, location: int, when: Truth, shares: tuple[str, ...] = ()) -> None:
        self.faults += [(location, when, shares)] if when else []


def _text(truth: Truth) -> str:
    return str(truth).lower() if isinstance(truth, bool) else truth


def invariant_of(system: CounterSystem, budget: Budget) -> tuple[str, tuple[str, ...]]:
    """A checked certificate, and the invariant as lines of text if these are few."""
    laws, counters = _conservation_laws(system, budget), system.counters
    given = [
        [f"(>= {counter} 0)" for counter in counters] + [_law_at(law, location) for law in laws]
        for location in range(len(system.places))
    ]
    given = [[fact for fact in facts if fact != "true"] for facts in given]
    lemmas = _solved(system, given, budget)
    script = _script(system, [[*facts, own] for facts, own in zip(given, lemmas, strict=True)])
    script.check(budget)
    reached = [
        (place, [*facts[len(counters) :], lemma])
        for place, facts, lemma in zip(system.places, given, lemmas, strict=True)
        if place != "the start" and lemma != "false"
    ]
    return script.text(), _wording(reached, counters, budget)


def _wording(
    places: list[tuple[str, list[str]]], counters: list[str], budget: Budget
) -> tuple[str, ...]:
    """The facts of the only place, or else a line for each place that its facts allow."""
    if len(places) > _MOST_PLACES_TO_WORD:
        return ()
    z3 = Z3("QF_LIA", budget)
    cases: dict[tuple[str, ...], None] = {}
    z3.add("".join(f"(declare-const {c} Int)(assert (>= {c} 0))" for c in counters))
    for number, (place, facts) in enumerate(places):
        z3.add(f"(declare-const at{number} Bool)(assert (=> at{number} {joined('and', facts)}))")
        if z3.check([f"at{number}"]):
            lines = [line for fact in facts for line in _in_words(fact)]
            cases[tuple(dict.fromkeys([place] * bool(place) + lines))] = None
    lines = [
        ("or " if number else "after a step, ") + ", ".join(case)
        for number, case in enumerate(cases)
    ]
    lines = list(*cases) if len(cases) == 1 else lines
    return tuple(lines) if len(lines) <= _MOST_LINES and all(cases) else ()


def _solved(system: CounterSystem, given: list[list[str]], budget: Budget) -> list[str]:
    counters, now = system.counters, " ".join(system.counters)

    def clause(source: int | None, guard: Truth, shares: Sequence[str], head: str) -> str:
        budget.tick(len(counters))
        body = [] if source is None else [f"(at{source} {now})", *given[source]]
        bound = " ".join(f"({name} Int)" for name in [*counters, *shares])
        return f"(assert (forall ({bound}) (=> {joined('and', [*body, _text(guard)])} {head})))"

    lines = [f"(declare-fun at{n} ({'Int ' * len(counters)}) Bool)" for n in range(len(given))]
    lines += [
        clause(None, system.starting(own), (), f"(at{at} {now})") for at, own in system.starts
    ]
    for source, target, guard, counts, _, shares in system.transitions:
        lines.append(clause(source, guard, shares, f"(at{target} {' '.join(counts)})"))
    lines += [clause(at, when, shares, "false") for at, when, shares in system.faults]
    z3 = Z3("HORN", budget)
    z3.keep_every_predicate()
    z3.add("\n".join(lines))
    if not z3.check():
        raise Unproved("the counts allow a fault, perhaps only with more instances than were tried")
    return [z3.definition(f"at{number}", counters) for number in range(len(given))]


def _script(system: CounterSystem, facts: list[list[str]]) -> Script:
    counters = system.counters
    shares = {share for transition in system.transitions for share in transition.shares}
    shares.update(*[own for _, _, own in system.faults])
    lines = ["; |#s| is how many instances without a name are in the state s."]
    lines += [f"(declare-const {name} Int)" for name in [*counters, *sorted(shares)]]
    lines += ["; A location has the states of the named instances, and how far the fault has come."]
    lines += [f";   {number}: {place}" for number, place in enumerate(system.places) if place]
    parameters = " ".join(f"({name} Int)" for name in ["location", *counters])
    cases = [f"(and (= location {n}) {joined('and', own)})" for n, own in enumerate(facts)]
    lines.append(f"(define-fun invariant ({parameters}) Bool " + joined("or", cases, "\n  ") + ")")

    def holds(location: int, counts: Sequence[str] = counters) -> str:
        return f"(invariant {location} {' '.join(counts)})"

    starts = [f"(and {system.starting(own)} (not {holds(at)}))" for at, own in system.starts]
    moves = [
        f"(and {holds(source)} {_text(guard)} (not {holds(target, counts)}))"
        for source, target, guard, counts, *_ in system.transitions
    ]
    faults = [f"(and {holds(at)} {_text(when)})" for at, when, _ in system.faults]
    claims = ("the invariant holds at first", "each step keeps it", "it excludes the fault")
    denials = [joined("or", ways, "\n  ") for ways in (starts, moves, faults)]
    return Script("QF_LIA", lines, [*map(Obligation, claims, denials)])


def _linear(text: str) -> Counter[str]:
    """Of a sum of names, numbers and differences `(- counter number)`. '' is the constant."""
    form: Counter[str] = Counter()
    tokens = TOKEN.findall(text)
    for index, token in enumerate(tokens):
        if token.isdigit():
            form[""] += -int(token) if index > 1 and tokens[index - 2] == "-" else int(token)
        elif token not in "()+-":
            form[token] += 1
    return form


def _conservation_laws(system: CounterSystem, budget: Budget) -> list[Row]:
    """A basis of the forms that are 0 at each start, and that no transition changes."""
    demands: list[dict[str, int]] = [{counter: 1} for counter in system.unbounded]
    demands += [{f"@{at}": 1} | own for at, own in system.starts]
    for source, target, _, counts, shared_out, _ in budget.each(system.transitions):
        effects: dict[str, Counter[str]] = {"": Counter({f"@{target}": 1})}
        effects[""][f"@{source}"] -= 1
        leaving = {counter: counter for counter in system.counters} | dict(shared_out)
        for counter, count in zip(system.counters, counts, strict=True):
            if count != counter:
                change = _linear(count)
                change.subtract(_linear(leaving[counter]))
                for cause, amount in change.items():
                    effects.setdefault(cause, Counter())[counter] += amount
        demands += effects.values()
    names = [*system.counters, *[f"@{number}" for number in range(len(system.places))]]
    basis: list[Row] = [{name: Fraction(1)} for name in names]
    for demand in dict.fromkeys(frozenset(own.items()) for own in demands):
        budget.tick(len(basis))
        values = [sum(row.get(name, 0) * amount for name, amount in demand) for row in basis]
        if offending := [index for index, value in enumerate(values) if value]:
            pivot = min(offending, key=lambda index: len(basis[index]))
            for index in offending:
                if index != pivot:
                    factor, row = Fraction(values[index]) / values[pivot], basis[index]
                    sums = {
                        n: row.get(n, 0) - factor * basis[pivot].get(n, 0)
                        for n in row | basis[pivot]
                    }
                    basis[index] = {name: value for name, value in sums.items() if value}
            del basis[pivot]
    return basis


def _law_at(law: Row, location: int) -> str:
    scale = lcm(*[weight.denominator for weight in law.values()])
    sides: tuple[list[str], list[str]] = ([], [])
    for name, weight in law.items():
        size = abs(int(weight * scale))
        if name == f"@{location}":
            sides[weight < 0].append(str(size))
        elif not name.startswith("@"):
            sides[weight < 0].append(name if size == 1 else f"(* {size} {name})")
    left, right = sorted(sides, key=lambda side: not any("|" in part for part in side))
    return f"(= {joined('+', left)} {joined('+', right)})" if left or right else "true"


def _in_words(lemma: str) -> list[str]:
    """Its conjuncts, with the operators between their operands."""
    tokens = iter(TOKEN.findall(lemma))
    flipped = {">=": "<", "<=": ">", "=": "!=", ">": "<=", "<": ">="}

    def read(token: str) -> list[str]:
        """The operator, or '' for a name, and the operands."""
        if token != "(":
            return ["", token.strip("|")]
        operator, operands = next(tokens), []
        while (token := next(tokens)) != ")":
            operands.append(read(token))
        if operator == "not" and operands[0][0] in flipped:
            return [flipped[operands[0][0]], *operands[0][1:]]
        return [
            operator,
            *[shown(own, own[0] in ("and", "or") and operator != "not") for own in operands],
        ]

    def shown(part: list[str], bracketed: bool = False) -> str:
        operator, *operands = part
        text = f" {({'and': '&', 'or': '|'}).get(operator, operator)} ".join(operands)
        text = text.replace(" + -1 * ", " - ")
        if len(operands) == 1:
            text = {"": text, "-": f"-{text}"}.get(operator, f"{operator} ({text})")
        return f"({text})" if bracketed else text

    whole = read(next(tokens))
    if whole[0] != "and":
        return [shown(whole)] * (lemma != "true")
    return [line[1:-1] if line[0] + line[-1] == "()" else line for line in whole[1:]]
