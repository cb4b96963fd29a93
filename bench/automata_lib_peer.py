"""Answers a Boolean case with automata-lib. Prints the length of a shortest word, or `none`.

To be fair to it, the formula is grounded and simplified as for our engines, the alphabet has only
the interactions that the model names, and each part is built once. A part is minimised before it
enters a product, which is where size hurts; sequences and choices stay nondeterministic.
"""

from __future__ import annotations

import json
import sys

import automata.base.config
from automata.base.exceptions import EmptyLanguageException
from automata.fa.dfa import DFA
from automata.fa.nfa import NFA

import foeil_smt
from foeil_smt.logic.terms import TRUE, Kind, Term, subterms
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.budget import Budget
from foeil_smt.support.stack import deep_recursion

automata.base.config.should_validate_automata = False
automata.base.config.allow_mutable_automata = True


class Translation:
    def __init__(self, root: Term) -> None:
        letters = [term.letter for term in subterms([root]) if term.kind is Kind.EXACT]
        self._symbols = {letter: chr(0x10000 + index) for index, letter in enumerate(letters)}
        self._alphabet = frozenset(self._symbols.values())
        self._nfas: dict[Term, NFA] = {}
        self._dfas: dict[Term, DFA] = {}

    def dfa(self, term: Term) -> DFA:
        if term not in self._dfas:
            if term.kind is Kind.NOT:
                dfa = self.dfa(TRUE) - self.dfa(term.operands[0])
            elif term.kind is Kind.AND:
                dfa = _fold(DFA.intersection, [self.dfa(t) for t in term.operands])
            else:
                dfa = DFA.from_nfa(self.nfa(term), minify=True)
            self._dfas[term] = dfa
        return self._dfas[term]

    def nfa(self, term: Term) -> NFA:
        if term not in self._nfas:
            self._nfas[term] = self._build(term)
        return self._nfas[term]

    def _build(self, term: Term) -> NFA:
        match term.kind:
            case Kind.EXACT:
                return self._step([self._symbols[term.letter]])
            case Kind.PORT:
                return self._step([s for x, s in self._symbols.items() if term.letter[0] in x])
            case Kind.ANY | Kind.FALSE:
                return self._step(self._alphabet if term.kind is Kind.ANY else [])
            case Kind.CONSTANT:
                return _plus(self._step(self._alphabet))
            case Kind.NOT | Kind.AND:
                return NFA.from_dfa(self.dfa(term))
            case Kind.OR if all(t.kind is Kind.EXACT for t in term.operands):
                return self._step([self._symbols[t.letter] for t in term.operands])
            case Kind.SHUFFLE | Kind.SOME_SHUFFLE:
                parts = [NFA.from_dfa(self.dfa(t)) for t in term.operands]
                return _fold(_shuffle if term.kind is Kind.SHUFFLE else _some(_shuffle), parts)
        parts = [self.nfa(operand) for operand in term.operands]
        if term.kind is Kind.PLUS:
            return _plus(parts[0])
        joins = {Kind.OR: NFA.union, Kind.SEQUENCE: NFA.concatenate}
        return _fold(joins.get(term.kind) or _some(NFA.concatenate), parts)

    def _step(self, symbols) -> NFA:
        return NFA(
            states={0, 1},
            input_symbols=self._alphabet,
            transitions={0: {symbol: {1} for symbol in symbols}, 1: {}},
            initial_state=0,
            final_states={1},
        )


def _fold(join, parts):
    half = len(parts) // 2
    return join(_fold(join, parts[:half]), _fold(join, parts[half:])) if half else parts[0]


def _minimal(nfa: NFA) -> NFA:
    return NFA.from_dfa(DFA.from_nfa(nfa, minify=True))


def _plus(nfa: NFA) -> NFA:
    return nfa.concatenate(nfa.kleene_star())


def _shuffle(left: NFA, right: NFA) -> NFA:
    return left.shuffle_product(right)


def _some(join):
    return lambda left, right: _minimal(left.union(right).union(join(left, right)))


def shortest_length(case) -> int | None:
    model = foeil_smt.load(case["file"], case["instances"])
    request = model._request(case["query"], case["formulas"], {})
    with deep_recursion():
        question = Question(model._specification, request, Budget(), [])
        sought = QUERIES[case["query"]].sought(question)
        if not sought.named:
            raise ValueError("the words of this case are not made of named interactions")
        dfa = Translation(sought).dfa(sought)
        try:
            return dfa.minimum_word_length()
        except EmptyLanguageException:
            return None


if __name__ == "__main__":
    print(shortest_length(json.loads(sys.argv[1])) or "none")
