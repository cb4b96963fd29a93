"""The table of a constraint, over the verdicts that its tests of one step can give."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.automata.symbolic.tables import Table, explored, minimal
from foeil_smt.automata.translation import boolean_automata
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.terms import Kind, Term, subterms
from foeil_smt.support.portfolio import Declined

Verdicts = tuple[bool, ...]

_MOST_ROWS = 2000


class Recognisers:
    """Tabulates constraints. Each list of verdicts is a made-up letter, so alike ones share."""

    def __init__(self, workspace: Workspace) -> None:
        self._terms = workspace.terms
        self._budget = workspace.budget
        self._derivatives, self._translator = boolean_automata(workspace)
        self._tables: dict[tuple[Term, int], Table] = {}

    def table(self, term: Term, tests: Sequence[Term], alphabet: Sequence[Verdicts]) -> Table:
        """Make the minimal automaton of a constraint, complete over the indices of `alphabet`."""
        make, derivatives, possible = self._terms, self._derivatives, list(alphabet)
        if any(part.kind is Kind.PREFIX for part in subterms([term])):
            possible += self._all_verdicts(tests)
        letters = [make.exact((-1 - index,)) for index in range(len(possible))]
        self._budget.tick(len(tests) * len(letters) // 4)
        known = {
            test: make.either(*[x for x, own in zip(letters, possible, strict=True) if own[index]])
            for index, test in enumerate(tests)
        }

        def abstract(part: Term) -> Term:
            if part not in known:
                operands = [abstract(operand) for operand in part.operands]
                if part.kind is Kind.PREFIX:
                    operands = [make.both(operands[0], make.plus(make.either(*letters)))]
                known[part] = make.rebuilt(part, operands) if operands else part
            return known[part]

        key = abstract(term), len(alphabet)
        if key not in self._tables:
            table = explored(
                self._translator.translate(key[0]),
                lambda state: {
                    i: derivatives.step(state, letters[i].letter) for i in range(key[1])
                },
                lambda state: state.nullable,
                _MOST_ROWS,
            )
            self._tables[key] = minimal(table, self._budget)
        return self._tables[key]

    def _all_verdicts(self, tests: Sequence[Term]) -> list[Verdicts]:
        """List the verdicts on any step, as the rest of a prefix need not be of the system."""
        guards, translator = self._derivatives.guards, self._translator
        if any(test.stateful or not translator.is_one_step(test) for test in tests):
            raise Declined
        own = [translator.guard(test) for test in tests]
        examples = map(guards.example, guards.minterms(guards.everything, own))
        return sorted(tuple([guards.contains(guard, x) for guard in own]) for x in examples)
