"""A Boolean term as a WS1S program for MONA.

Each subterm is a predicate on a set of positions, so a shuffle is a pair of set quantifiers.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.exprs import evaluate
from foeil_smt.logic.terms import Kind, Term, subterms
from foeil_smt.support.errors import UsageError

_PRELUDE = """\
pred single(var2 X) = ex1 i: X = {i};
pred dealt(var2 X, var2 A, var2 B) = X = A union B & empty(A inter B);
pred cut(var2 X, var2 A, var2 B) = X = A union B & all1 i, j: i in A & j in B => i < j;
pred suffix(var2 X, var1 s, var2 B) = all1 i: i in B <=> i in X & s <= i;
# B is the part of X from one member of C up to the next.
pred piece(var2 X, var2 C, var2 B) = ex1 s: s in C &
  all1 i: i in B <=> i in X & s <= i & ~(ex1 c: c in C & s < c & c <= i);"""


def to_mona(workspace: Workspace, term: Term, lengths: Lengths) -> str:
    parts = workspace.budget.each(subterms([term]))
    if workspace.system.states.has_data or any(p.kind in (Kind.AFTER, Kind.BEFORE) for p in parts):
        raise UsageError(
            "cannot export data to mona: it has no variables, guards or arithmetic",
            hint="use --to promela, smt2, dimacs, dot or att",
        )
    return _Program(workspace).text(term, lengths)


def _variable(number: str, name: Iterable[object]) -> str:
    readable = re.sub(r"\W+", "_", "_".join(map(str, name))).rstrip("_")
    return f"{number}_{readable}" if readable.isascii() else number


class _Program:
    def __init__(self, workspace: Workspace) -> None:
        self._system = system = workspace.system
        self._budget = workspace.budget
        states = system.states
        self._ports = [_variable(f"P{p}", system.name(p)) for p in range(system.port_count)]
        self._facts = [_variable(f"S{f}", states.name(f)) for f in range(states.count)]
        self._lines: list[str] = []
        self._names: dict[Term, str] = {}

    def text(self, term: Term, lengths: Lengths) -> str:
        ports = self._ports
        head = [
            "# Word holds the positions, from 0, and each port's set those where it occurs.",
            "ws1s;",
        ]
        head.append(f"var2 Word, {', '.join([*ports, *self._facts])};")
        claims = [
            f"{self._name(term)}(Word)",
            "all1 i: i + 1 in Word => i in Word",
            f"Word = {' union '.join(ports)}",
            f"{lengths.least - 1} in Word",
        ]
        claims += [f"{int(lengths.most)} notin Word"] if lengths.bounded else []
        for instance in self._system.instances():
            claims += [
                f"empty({ports[a]} inter {ports[b]})" for b in instance for a in instance if a < b
            ]
        claims += self._runs()
        return "\n".join([*head, _PRELUDE, *self._lines, *[f"{claim};" for claim in claims]]) + "\n"

    def _runs(self) -> Iterator[str]:
        """Claims that each state's set holds the positions after which its instance is in it."""
        states = self._system.states
        initial = set(states.facts(states.initial))

        def before(fact: int) -> str:
            start = "i = 0 | " if fact in initial else ""
            return f"({start}(ex1 j: j + 1 = i & j in {self._facts[fact]}))"

        for facts in self._budget.each(states.instances()):
            ports = {self._ports[p]: self._moves(p, facts) for p in states.ports_of(facts[0])}
            for port, moves in ports.items():
                yield f"all1 i: i in {port} => {' | '.join(map(before, moves))}"
            for fact in facts:
                ways = [" & ".join([before(fact), *[f"i notin {port}" for port in ports]])]
                for port, moves in ports.items():
                    ways += [f"{before(s)} & i in {port}" for s, t in moves.items() if t == fact]
                yield f"all1 i: i in {self._facts[fact]} <=> i in Word & ({' | '.join(ways)})"

    def _moves(self, port: int, facts: range) -> dict[int, int]:
        """Where a port leads from each of its instance's states that allows it."""
        states = self._system.states
        effect, variable = states.effect(port), states.variable_of(facts.start)
        target = dict(effect.updates).get(variable, states.read(variable))
        return {
            fact: facts[evaluate(target, {variable: value})]
            for value, fact in enumerate(self._budget.each(facts))
            if evaluate(effect.guard, {variable: value})
        }

    def _define(self, body: str) -> str:
        self._budget.tick(1 + len(body) // 100)
        name = f"f{len(self._lines)}"
        self._lines.append(f"pred {name}(var2 X) = {body};")
        return name

    def _name(self, term: Term) -> str:
        """The term's predicate, defined at its first use. None holds for the empty set."""
        if term not in self._names:
            self._names[term] = self._predicate(term, [self._name(t) for t in term.operands])
        return self._names[term]

    def _predicate(self, term: Term, operands: list[str]) -> str:
        match term.kind:
            case Kind.FALSE:
                return self._define("false")
            case Kind.CONSTANT:
                return self._define("~empty(X)")
            case Kind.ANY:
                return self._define("single(X)")
            case Kind.PORT:
                return self._define(f"single(X) & X sub {self._ports[term.letter[0]]}")
            case Kind.STATE:
                return self._define(f"single(X) & X sub {self._facts[term.state]}")
            case Kind.PREFIX:
                raise UsageError(
                    "cannot export 'prefix' to mona: its rest lies outside the word",
                    hint="use --to dot or --to att",
                )
            case Kind.UNTIL:
                return self._define(
                    f"ex1 s: s in X & (ex2 B: suffix(X, s, B) & {operands[1]}(B)) & "
                    f"all1 t: t in X & t < s => (ex2 A: suffix(X, t, A) & {operands[0]}(A))"
                )
            case Kind.EXACT | Kind.CHOICE:
                optional = dict(term.options)
                tests = [
                    f"i {'in' if p in term.letter else 'notin'} {n}"
                    for p, n in enumerate(self._ports)
                    if p not in optional
                ]
                return self._define(" & ".join(["ex1 i: X = {i}", *tests]))
            case Kind.NOT:
                return self._define(f"~empty(X) & ~{operands[0]}(X)")
            case Kind.PLUS:
                return self._define(
                    "~empty(X) & ex2 C: C sub X & min X in C & "
                    f"all2 B: piece(X, C, B) => {operands[0]}(B)"
                )
            case Kind.OR | Kind.AND | Kind.TEST:
                symbol = " & " if term.kind is Kind.AND else " | "
                return self._define(symbol.join(f"{name}(X)" for name in operands))
        split = "cut" if term.kind in (Kind.SEQUENCE, Kind.SOME_SEQUENCE) else "dealt"
        left, *others = operands
        for right in others:
            body = f"ex2 A, B: {split}(X, A, B) & {left}(A) & {right}(B)"
            if term.kind in (Kind.SOME_SEQUENCE, Kind.SOME_SHUFFLE):
                body = f"{left}(X) | {right}(X) | ({body})"
            left = self._define(body)
        return left
