"""A shortest word of `system & property`, found on a system whose letters are renamed.

The conjunction is split into cases, usually one for each instance that the property speaks of. In
a case, each letter is renamed to the first that the property cannot tell from it. Operands that it
does not see then become equal, and a shuffle only counts them.

The renamed system has at least the renamed words of the real one. So if it has no word with the
property, the case is closed; if it has, that gives a least length and a pattern to look for.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

from foeil_smt.automata.derivatives import BooleanDerivatives
from foeil_smt.automata.shortest import Search, shortest_word
from foeil_smt.automata.translation import BooleanTranslator
from foeil_smt.logic.questions import Lengths, Workspace
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Kind, Term, Terms, flattened, step_tests, subterms

Case = list[Term]
"""Conjuncts. The last is the property, unless it names all its letters."""

_UNORDERED = (Kind.OR, Kind.SHUFFLE, Kind.SOME_SHUFFLE)


class RenamingSearch:
    def __init__(
        self, workspace: Workspace, derivatives: BooleanDerivatives, translator: BooleanTranslator
    ) -> None:
        self._workspace = workspace
        self._terms = workspace.terms
        self._derivatives = derivatives
        self._translator = translator

    def shortest(self, term: Term, lengths: Lengths) -> Search:
        """Raises NothingToRename if it would only repeat the direct search."""
        best = None
        unchanged: list[Term] = []
        renamed_any = False
        for case in self._cases(term):
            try:
                word = yield from self._shortest_in_case(case, lengths)
            except NothingToRename:
                unchanged.append(self._terms.both(*case))
                continue
            renamed_any = True
            if word:
                best, lengths = word, lengths.up_to(len(word) - 1)
        if not renamed_any:
            raise NothingToRename
        return (yield from self._search(self._terms.either(*unchanged), lengths)) or best

    def _search(self, term: Term, lengths: Lengths) -> Search:
        root = self._translator.translate(term)
        return shortest_word(self._derivatives, root, lengths, self._workspace.tuning)

    def _cases(self, term: Term) -> Iterator[Case]:
        for choice in self._choices(term):
            conjuncts = flattened(choice, distinct=True) if choice.kind is Kind.AND else [choice]
            *others, last = sorted(conjuncts, key=lambda conjunct: not conjunct.named)
            if last.named or not others or not others[0].named:
                yield conjuncts
            else:
                yield from ([*others, piece] for piece in self._choices(last))

    def _choices(self, root: Term) -> list[Term]:
        """Terms whose `|` is `root`, with negations pushed through `&`."""
        choices = []
        stack, seen = [root], set()
        while stack:
            term = stack.pop()
            if term in seen:
                continue
            seen.add(term)
            negated = term.operands[0] if term.kind is Kind.NOT else None
            if term.kind is Kind.OR and term.most > 1:
                stack += reversed(term.operands)
            elif negated and negated.kind is Kind.NOT:
                stack += negated.operands
            elif negated and negated.kind is Kind.AND and negated.most > 1:
                stack += map(self._terms.negation, reversed(negated.operands))
            else:
                choices.append(term)
        return choices

    def _shortest_in_case(self, case: Case, lengths: Lengths) -> Search:
        terms = self._terms
        whole = terms.both(*case)
        system = terms.both(*[conjunct for conjunct in case if conjunct.named])
        properties = [conjunct for conjunct in case if not conjunct.named]
        if not system.named or not properties:
            raise NothingToRename
        renamed_any = False
        for view in [properties[-1:], properties][: len(properties)]:
            names = yield from self._names(system, view)
            if len(set(names.values())) == len(names):
                continue
            renamed_any = True
            for coarse in (True, False):
                renamed = _Renamer(terms, names, coarse).rename(system)
                pattern = yield from self._search(terms.both(renamed, *view), lengths)
                if pattern is None:
                    return None
                classes = {
                    name: terms.either(*[terms.exact(x) for x in names if names[x] == name])
                    for name in set(pattern)
                }
                shaped = terms.both(whole, terms.sequence([classes[name] for name in pattern]))
                effort = 1000 + 20 * (len(pattern) + len(names))
                if word := (yield from _at_most(effort, self._search(shaped, lengths))):
                    return word
        if not renamed_any:
            raise NothingToRename
        return (yield from self._search(whole, lengths))

    def _names(self, system: Term, view: list[Term]) -> Generator[None, None, dict[Letter, Letter]]:
        tests = [self._translator.guard(test) for test in step_tests(view)]
        first_with: dict[tuple[bool, ...], Letter] = {}
        names = {}
        for term in subterms([system]):
            if term.kind is Kind.EXACT:
                self._workspace.budget.tick(len(tests))
                looks = tuple([self._derivatives.guards.contains(t, term.letter) for t in tests])
                names[term.letter] = first_with.setdefault(looks, term.letter)
                yield
        return names


class NothingToRename(Exception):
    """The property tells all the system's letters apart."""


def _at_most(turns: int, search: Search) -> Search:
    for _ in range(turns):
        try:
            next(search)
        except StopIteration as done:
            return done.value  # type: ignore[no-any-return]
        yield
    return None


class _Renamer:
    """Renames a term that names its letters, dropping the conjuncts inside it that do not.

    With `coarse`, a part made of one letter keeps only its least length.
    """

    def __init__(self, terms: Terms, names: dict[Letter, Letter], coarse: bool) -> None:
        self._terms = terms
        self._names = names
        self._coarse = coarse
        self._renamed: dict[Term, Term] = {}
        self._sole_letters: dict[Term, Letter | None] = {}

    def rename(self, term: Term) -> Term:
        if term not in self._renamed:
            self._terms.budget.tick(1 + len(term.operands))
            self._renamed[term] = self._rename(term)
        return self._renamed[term]

    def _rename(self, term: Term) -> Term:
        terms = self._terms
        letter = self._sole_letter(term)
        if letter and (term.most == 1 or self._coarse):
            step = terms.exact(letter)
            if term.most == 1:
                return step
            return terms.sequence([step] * (term.least - 1) + [terms.plus(step)])
        operands = [operand for operand in term.operands if operand.named]
        if self._coarse and term.kind in _UNORDERED:
            groups: dict[object, list[Term]] = {}
            for index, operand in enumerate(operands):
                groups.setdefault(self._sole_letter(operand) or index, []).append(operand)
            operands = [terms.combine(term.kind, group, boolean=True) for group in groups.values()]
        renamed = [self.rename(operand) for operand in operands]
        if term.kind is Kind.PLUS:
            return terms.plus(renamed[0])
        return terms.combine(term.kind, renamed, boolean=True)

    def _sole_letter(self, term: Term) -> Letter | None:
        if term.kind is Kind.EXACT:
            return self._names[term.letter]
        if term not in self._sole_letters:
            letters = {self._sole_letter(operand) for operand in term.operands if operand.named}
            self._sole_letters[term] = letters.pop() if len(letters) == 1 else None
        return self._sole_letters[term]
