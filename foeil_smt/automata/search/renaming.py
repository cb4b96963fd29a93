"""Alphabet abstraction: a shortest word of `system & property`, with the letters renamed.

The conjunction is split into cases, usually one for each instance that the property speaks of. In
a case, letters that the property cannot tell apart get one name. Operands that it does not see
then become equal, and a shuffle only counts them. Cases that differ only in their instance become
equal too, and are searched once.

The renamed system has at least the renamed words of the real one. So if it has no word with the
property, the case is closed; if it has, that gives a least length and a pattern to look for.
A spurious pattern leads to a finer renaming, as in CEGAR (Clarke, Grumberg, Jha, Lu and Veith,
2000).
"""

from __future__ import annotations

from collections.abc import Iterator

from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.search.lifting import Lifting
from foeil_smt.automata.search.shortest import on_its_way, shortest_word
from foeil_smt.automata.translation import boolean_automata
from foeil_smt.logic.engine_interface import Knowledge, Lengths, Workspace
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Kind, Term, Terms, flattened, step_tests, subterms
from foeil_smt.support.portfolio import Declined, Method

Case = list[Term]
"""Conjuncts. The last is the property, unless it names all its letters."""

Names = dict[Letter, Letter]

_UNORDERED = (Kind.OR, Kind.SHUFFLE, Kind.SOME_SHUFFLE)
_WEIGHT_NEAR_A_WORD = 16


def shortest(
    workspace: Workspace, known: Knowledge, term: Term, lengths: Lengths
) -> Method[Word | None] | None:
    if workspace.system.states:
        return None  # Letters that a property cannot tell apart may differ in whether they run.
    search = RenamingSearch(workspace, known)
    is_a_proof = term.kind is not Kind.AND or term.operands[-1].kind is Kind.NOT
    return Method(
        lambda: search.shortest(term, lengths),
        weight=lambda: _WEIGHT_NEAR_A_WORD if search.is_on_its_way() else 1,
        waits=(lambda: False) if is_a_proof else on_its_way(workspace, term, 1),
    )


class RenamingSearch:
    def __init__(self, workspace: Workspace, known: Knowledge) -> None:
        self._workspace = workspace
        self._known = known
        self._terms = workspace.terms
        self._derivatives, self._translator = boolean_automata(workspace)
        self._misleading: set[Word] = set()
        self._patterns: dict[Expression, Word | None] = {}
        self._lifting: Lifting | None = None

    def is_on_its_way(self) -> bool:
        return self._lifting is not None and self._lifting.on_its_way

    def shortest(self, term: Term, lengths: Lengths) -> Word | None:
        """Search case by case. It declines if it would only repeat the direct search."""
        if any(part.kind in (Kind.CHOICE, Kind.PREFIX) for part in subterms([term])):
            raise NothingToRename
        best = None
        unchanged: list[Term] = []
        renamed_any = False
        for case in self._cases(term):
            try:
                word = self._shortest_in_case(case, lengths)
            except NothingToRename:
                unchanged.append(self._terms.both(*case))
                continue
            renamed_any = True
            if word:
                self._known.offer_word(word, "renaming")
                best, lengths = word, lengths.up_to(len(word) - 1)
        if not renamed_any:
            raise NothingToRename
        word = self._search(self._terms.either(*unchanged), lengths)
        return word or best

    def _search(self, term: Term, lengths: Lengths) -> Word | None:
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
            elif negated and negated.kind is Kind.AND and negated.most > 1:
                stack += map(self._terms.negation, reversed(negated.operands))
            else:
                choices.append(term)
        return choices

    def _shortest_in_case(self, case: Case, lengths: Lengths) -> Word | None:
        terms = self._terms
        whole = terms.both(*case)
        system = terms.both(*[conjunct for conjunct in case if conjunct.named])
        properties = [conjunct for conjunct in case if not conjunct.named]
        if not system.named or not properties:
            raise NothingToRename
        renamed_any = False
        # Each view sees more than the last: it is more exact, and leaves more states.
        views: list[tuple[list[Term], list[Term]]] = [(properties[-1:], [])]
        views += [(properties, [])] if len(properties) > 1 else []
        views += [(properties, inner)] if (inner := _inner_constraints(system)) else []
        for view, constraints in views:
            names, tests = self._names(system, view + constraints)
            if len(set(names.values())) == len(names):
                continue
            renamed_any = True
            for coarse in (True, False):
                renamer = _Renamer(terms, names, tests, coarse, set(constraints))
                renamed = terms.both(renamer.rename(system), *map(renamer.constraint, view))
                pattern = self._pattern(renamed, lengths)
                if pattern is None:
                    return None
                if pattern in self._misleading:
                    continue
                self._lifting = Lifting(self._derivatives, names, pattern)
                word = self._lifting.word(self._translator.translate(whole))
                self._lifting = None
                if word:
                    return word
                self._misleading.add(pattern)
        if not renamed_any:
            raise NothingToRename
        return self._search(whole, lengths)

    def _pattern(self, renamed: Term, lengths: Lengths) -> Word | None:
        """Find a shortest renamed word. The bound only tightens, so an earlier search tells."""
        root = self._translator.translate(renamed)
        if root not in self._patterns:
            self._patterns[root] = self._search(renamed, lengths)
        pattern = self._patterns[root]
        return pattern if pattern and len(pattern) <= lengths.most else None

    def _names(self, system: Term, view: list[Term]) -> tuple[Names, dict[Term, Term]]:
        """The new name of each letter, and each test of `view` as a choice of new names."""
        terms, contains = self._terms, self._derivatives.guards.contains
        tests = step_tests(view)
        guards = [self._translator.guard(test) for test in tests]
        looks: dict[Letter, tuple[bool, ...]] = {}
        for term in subterms([system]):
            if term.kind is Kind.EXACT:
                terms.budget.tick(1 + len(tests))
                looks[term.letter] = tuple([contains(guard, term.letter) for guard in guards])
        # The names are the system's first letters, given out in an order that no instance decides.
        name_of = dict(zip(sorted(set(looks.values())), looks, strict=False))
        choices = {
            test: terms.either(*[terms.exact(name) for look, name in name_of.items() if look[i]])
            for i, test in enumerate(tests)
        }
        return {letter: name_of[look] for letter, look in looks.items()}, choices


class NothingToRename(Declined):
    """The property tells all the system's letters apart."""


def _inner_constraints(system: Term) -> list[Term]:
    named = [term for term in subterms([system]) if term.named and term.kind is Kind.AND]
    return [operand for term in named for operand in term.operands if not operand.named]


class _Renamer:
    """Renames a term that names its letters. Conjuncts that do not are dropped, unless `kept`.

    With `coarse`, a part made of one letter keeps only its least length.
    """

    def __init__(
        self, terms: Terms, names: Names, tests: dict[Term, Term], coarse: bool, kept: set[Term]
    ) -> None:
        self._kept = kept
        self._constraints = dict(tests)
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
        renamed += [self.constraint(operand) for operand in term.operands if operand in self._kept]
        return terms.rebuilt(term, renamed)

    def constraint(self, term: Term) -> Term:
        """The same constraint, with each test of one step put in terms of the new names."""
        if term not in self._constraints:
            operands = [self.constraint(operand) for operand in term.operands]
            self._constraints[term] = self._terms.rebuilt(term, operands) if operands else term
        return self._constraints[term]

    def _sole_letter(self, term: Term) -> Letter | None:
        if term.kind is Kind.EXACT:
            return self._names[term.letter]
        if term not in self._sole_letters:
            letters = {self._sole_letter(operand) for operand in term.operands if operand.named}
            self._sole_letters[term] = letters.pop() if len(letters) == 1 else None
        return self._sole_letters[term]
