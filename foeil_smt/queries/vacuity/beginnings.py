"""The prefix closure of a term, without a `prefix` where its form shows that none is needed."""

from __future__ import annotations

from foeil_smt.logic.terms import TRUE, Kind, Term, Terms


def beginnings(make: Terms, term: Term) -> Term:
    """The words of a term and their beginnings."""
    return term if is_prefix_closed(term) else make.prefix(term)


def is_prefix_closed(term: Term) -> bool:
    """Whether its form shows that each beginning of one of its words is a word of it too."""
    if term.kind is Kind.PLUS:
        return term.operands[0].most <= 1
    if term.kind is Kind.AND:
        return term.most <= 1 or all([is_prefix_closed(each) for each in term.operands])
    if term.kind is Kind.NOT:
        return _is_extension_closed(term.operands[0])
    return term.most <= 1 or term is TRUE or term.kind is Kind.PREFIX


def _is_extension_closed(term: Term) -> bool:
    """Whether its form shows that a word of it stays one, whatever follows."""
    if term.kind is Kind.SEQUENCE:
        return _is_extension_closed(term.operands[-1])
    if term.kind is not Kind.OR:
        return term is TRUE
    # `F | F * true` is how the temporal operators say that F begins at a position.
    extended = {
        each.operands[0]
        for each in term.operands
        if each.kind is Kind.SEQUENCE and each.operands[1:] == (TRUE,)
    }
    return all([each in extended or _is_extension_closed(each) for each in term.operands])
