"""Rewrites PREFIX with the other operators. That is exact unless `&`, `not` or UNTIL is inside."""

from __future__ import annotations

from foeil_smt.logic.terms import FALSE, TRUE, Kind, Term, subterms
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.dfa import Dfa, minimal_dfa

OPAQUE = (Kind.AND, Kind.NOT, Kind.UNTIL, Kind.PREFIX)
"""Above single steps, their beginnings and their emptiness do not follow from their operands'."""

_WORK_FOR_A_TABLE = 500_000


class Prefixes:
    def __init__(self, derivatives: Brzozowski) -> None:
        self.derivatives = derivatives
        self._terms = derivatives.terms
        self._lowered: dict[Term, Term] = {}
        self._trimmed: dict[Term, Term] = {}
        self._beginnings: dict[Term, Term] = {}
        self._tables: dict[Term, Dfa | None] = {}

    def table(self, prefix: Term) -> Dfa | None:
        """The DFA of a PREFIX that had to stay, unless it is too large."""
        if prefix not in self._tables:
            table = None
            with self.derivatives.budget.allowance(work=_WORK_FOR_A_TABLE):
                table = minimal_dfa(prefix, self.derivatives)
            self._tables[prefix] = table
        return self._tables[prefix]

    def lowered(self, term: Term) -> Term:
        """Rewrite each PREFIX. One that must stay gets a conjunct that names its letters."""
        if term not in self._lowered:
            parts = self.derivatives.budget.each(subterms([term]))
            if not any(part.kind is Kind.PREFIX for part in parts):
                self._lowered[term] = term
        return self._lower(term)

    def _lower(self, term: Term) -> Term:
        if term not in self._lowered:
            make, operands = self._terms, [self._lower(operand) for operand in term.operands]
            if term.kind is Kind.PREFIX:
                found = self._beginnings_of(self.trimmed(operands[0]))
            elif tuple(operands) == term.operands:
                found = term
            elif term.kind in (Kind.OR, Kind.AND):
                found = make.combine(term.kind, operands, boolean=False)
            else:
                found = make.rebuilt(term, operands)
            self._lowered[term] = found
        return self._lowered[term]

    def trimmed(self, term: Term) -> Term:
        """The same Boolean term without the parts that have no word, outside the opaque ones."""
        if term not in self._trimmed:
            if term.most <= 1 or term.kind in OPAQUE or not term.operands:
                found = term if self.derivatives.has_word(term) else FALSE
            elif term.kind is Kind.TEST:
                found = self.trimmed(term.operands[0])
            else:
                found = self._terms.rebuilt(term, [self.trimmed(t) for t in term.operands])
            self._trimmed[term] = found
        return self._trimmed[term]

    def _beginnings_of(self, term: Term) -> Term:
        if term.most <= 1 or term.kind in (Kind.CONSTANT, Kind.PREFIX):
            return term
        if term not in self._beginnings:
            self._beginnings[term] = self._rewritten(term)
        return self._beginnings[term]

    def _rewritten(self, term: Term) -> Term:
        make = self._terms
        if term.kind in OPAQUE:
            conjuncts = term.operands if term.kind is Kind.AND else ()
            needed = [self._beginnings_of(self.trimmed(t)) for t in conjuncts if t.named]
            return make.both(TRUE, *needed, make.prefix(term))
        parts = [self._beginnings_of(operand) for operand in term.operands]
        match term.kind:
            case Kind.OR:
                return make.either(*parts)
            case Kind.SHUFFLE | Kind.SOME_SHUFFLE:
                return make.combine(Kind.SOME_SHUFFLE, parts, boolean=True)
            case Kind.PLUS if term.operands[0].most == 1:
                return term
            case Kind.PLUS:
                return make.either(parts[0], make.sequence([term, parts[0]]))
        found = parts[-1]
        for whole, begun in zip(term.operands[-2::-1], parts[-2::-1], strict=True):
            further = make.sequence([whole, found])
            if term.kind is Kind.SOME_SEQUENCE:
                # Naming `found` twice would double the encoding at each operand.
                further = make.combine(Kind.SOME_SEQUENCE, [whole, found], boolean=True)
            found = make.either(begun, further)
        return found
