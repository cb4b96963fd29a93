"""The side questions of an explanation, each put in the cheapest way that settles it."""

from __future__ import annotations

from itertools import islice

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, Kind, Term, flattened, subterms
from foeil_smt.queries.requests.preparation import Question

_SECONDS_FOR_THE_LOSER = 0.4
_CONJUNCTS_TRIED_ALONE = 3
_INSTANCES_THAT_ACT = 4


class Probe:
    """Asks the side questions of an explanation. `engine` is the one that gave the answer."""

    def __init__(self, question: Question, engine: str) -> None:
        self.question = question
        self.engine = engine
        # The automata engine may have lost the race for a proof, and yet find words sooner.
        self._try_automata = engine == "smt" and question.request.engine == "auto"

    def shortest(self, term: Term, lengths: Lengths) -> Word | None:
        if term is FALSE or max(term.least, lengths.least) > min(term.most, lengths.most):
            return None
        if self._try_automata:
            with self.question.budget.allowance(seconds=_SECONDS_FOR_THE_LOSER):
                return self.question.automata.shortest(term, lengths)
            self._try_automata = False
        return self.question.engine(self.engine).shortest(term, lengths)

    def has_a_word(self, term: Term, lengths: Lengths) -> bool:
        return self.shortest(term, lengths) is not None

    def can_fail(self, term: Term, lengths: Lengths) -> bool:
        """Whether some word fails the term. To fail a conjunct, few instances need to act."""
        make = self.question.workspace.terms
        conjuncts = flattened(term, distinct=True) if term.kind is Kind.AND else [term]
        for conjunct in conjuncts[:_CONJUNCTS_TRIED_ALONE]:
            few = self._among_few(conjunct)
            if few and self.has_a_word(make.both(few, make.negation(conjunct)), lengths):
                return True
        return any(self.has_a_word(make.negation(each), lengths) for each in conjuncts)

    def _among_few(self, term: Term) -> Term | None:
        """The words in which only some of the instances that the term names take part.

        Without it, a step may move any set of instances, and each set leads to other states.
        """
        system, make = self.question.system, self.question.workspace.terms
        if not system.states:
            return None
        named: dict[str, dict[range, None]] = {}
        for leaf in self.question.budget.each(subterms([term])):
            owners = [system.siblings(port) for port in leaf.letter]
            owners += [system.states.variables[v].ports for v in sorted(leaf.condition.variables)]
            for ports in filter(None, owners):
                named.setdefault(system.name(ports.start).type, {})[ports] = None
        share = max(2, _INSTANCES_THAT_ACT // max(1, len(named)))
        acting = [ports for of_a_type in named.values() for ports in islice(of_a_type, share)]
        steps = [make.exact((port,)) for ports in acting for port in ports]
        return make.plus(make.either(*steps)) if steps else None
