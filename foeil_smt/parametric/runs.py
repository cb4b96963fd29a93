"""Seeded random runs of the real system, on which a proof for every count is replayed.

They come from the grounder and the automata engine, so they share nothing with the rules and
configurations of an abstraction.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random

from foeil_smt.automata.engine import AutomataEngine
from foeil_smt.automata.expressions import ZERO, Expression
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.fitting import check_instances
from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Letter, Word, word_text
from foeil_smt.logic.terms import ANY, FALSE, TRUE, Kind, Term, Terms, subterms
from foeil_smt.parametric.family import Family
from foeil_smt.parametric.local_states import Valuations, initial_valuations, valuations_at
from foeil_smt.parametric.violations import Marking, Violation
from foeil_smt.support.errors import Disagreement
from foeil_smt.syntax.tree import Formula

_DRAWS_FOR_A_MARKING = 30
_DRAWS_FOR_A_STEP = 12
_WORK_TO_LIST_MOVES = 1000
_WORK_TO_MAP_A_STATE = 10


@dataclass
class RealRun:
    """A partial run of a violation's system, with a choice of the marks."""

    among: RealSystem
    marking: Marking
    word: Word
    is_stuck: bool
    """Whether the system alone was followed, and it allows no further step."""

    @cached_property
    def valuations(self) -> list[dict[str, list[Valuations]]]:
        """At the start, and after each step."""
        family, system = self.among.family, self.among.system
        found = [initial_valuations(family, system)]
        for letter, vector in zip(self.word, system.states.run(self.word), strict=True):
            family.budget.tick(_WORK_TO_MAP_A_STATE + len(letter))
            found.append({group: list(own) for group, own in found[-1].items()})
            for type_name, index, _ in map(system.name, letter):
                group = family.group(type_name)
                own = valuations_at(system, vector, family.members[group], index)
                found[-1][group][index - 1] = own
        return found

    def prefixes_that_satisfy(self, formula: Formula) -> list[bool]:
        return prefixes_accepted(self.among.engine, self._term(formula), self.word)

    def steps_that_pass(self, test: Formula) -> list[bool]:
        terms = self.among.terms
        last = terms.both(ANY, self._term(test))
        ending = terms.either(last, terms.sequence([TRUE, last]))
        return prefixes_accepted(self.among.engine, ending, self.word)

    def violates(self, violation: Violation) -> bool:
        """Whether the run, or for a property of words some beginning of it, is a counterexample."""
        if violation.stuck and not (self.is_stuck and self.word):
            return self.is_stuck
        whole = self.among.words_of(violation, self.marking)
        accepted = prefixes_accepted(self.among.engine, whole, self.word)
        return accepted[-1] if violation.stuck else any(accepted)

    def _term(self, formula: Formula) -> Term:
        return self.among.grounder.ground(formula, self.marking)

    def missing_from(self, abstraction: str, what: str, steps: int) -> Disagreement:
        return self.failure(f"the abstraction '{abstraction}' lacks {what}", steps)

    def failure(self, what: str, steps: int) -> Disagreement:
        system, family = self.among.system, self.among.family
        counts = ", ".join(f"{group} = {system.counts[group]}" for group in family.open_groups)
        word = word_text(system.spell_word(self.word[:steps])) or "no step"
        return Disagreement(
            f"a proof for every count failed its replay: "
            f"{what} that the system has with {counts}, after {word}"
        )


def prefixes_accepted(engine: AutomataEngine, term: Term, word: Word) -> list[bool]:
    """For each nonempty beginning of the word."""
    follower, accepted = engine.boolean_follower(term), []
    for letter in word:
        follower.advance(letter)
        accepted.append(bool(follower.value()))
    return accepted


class RealSystem:
    """The model at given counts. Drawing a run raises LimitError if it is past `max_size`."""

    def __init__(self, family: Family, counts: Mapping[str, int], max_size: int) -> None:
        self.family, self._max_size = family, max_size
        self.system = family.instantiate(counts)
        self.terms = Terms(family.budget, max_size)
        self.grounder = Grounder(self.system, self.terms, BOOLEAN)
        self.engine = AutomataEngine(Workspace(self.system, self.terms, family.budget))

    def words_of(self, violation: Violation, marking: Marking) -> Term:
        ground = self.grounder.ground
        parts = [ground(violation.system, marking) if violation.system else TRUE]
        for formula, holds in violation.claims:
            term = ground(formula, marking)
            parts.append(term if holds else self.terms.negation(term))
        return self.terms.both(*parts)

    def draw(self, violation: Violation, length: int, random: Random) -> RealRun | None:
        """None if no marks were found that pass the guards."""
        budget = self.family.budget
        check_instances(
            violation.formulas, self.system, self._max_size, budget, paired=True, boolean=True
        )
        if (marking := self._marking(violation, random)) is None:
            return None
        # Most runs of a constrained system break a constraint at once, so some heed the claims.
        heeds_claims = not violation.stuck and random.random() < 0.5
        system = self.words_of(violation._replace(claims=()), marking)
        followed = self.words_of(violation, marking) if heeds_claims else system
        state = self.engine.boolean_follower(followed).state
        word: list[Letter] = []
        choices = self._interactions(system, violation, marking)
        is_stuck = False
        while len(word) < length:
            if not (letter := self._guess(state, random.choice(choices), random)):
                letters, is_all = self._some_letters(state)
                if not letters:
                    is_stuck = is_all and not heeds_claims
                    break
                letter = random.choice(letters)
            state = self.engine.boolean.step(state, letter)
            word.append(letter)
        return RealRun(self, marking, tuple(word), is_stuck)

    def _marking(self, violation: Violation, random: Random) -> Marking | None:
        """The ends of the row are chosen often, since rings close there."""
        for _ in range(_DRAWS_FOR_A_MARKING):
            marking = {}
            for mark in violation.marks:
                count = self.system.counts[mark.type]
                ends = random.random() < 0.25
                marking[mark.name] = random.choice((1, count) if ends else range(1, count + 1))
            if all(self.grounder.ground(guard, marking) is not FALSE for guard in violation.guards):
                return marking
        return None

    def _interactions(self, term: Term, violation: Violation, marking: Marking) -> list[list[Term]]:
        """All that the term names, and again those of the marks, which would else seldom act."""
        named = [leaf for leaf in subterms([term]) if leaf.kind in (Kind.EXACT, Kind.CHOICE)]
        if not term.named:
            named += [self.terms.exact((port,)) for port in range(self.system.port_count)]
        marked = {(self.family.group(mark.type), marking[mark.name]) for mark in violation.marks}
        theirs = {
            port
            for port in range(self.system.port_count)
            for name in [self.system.name(port)]
            if (self.family.group(name.type), name.instance) in marked
        }
        return [named, named, [leaf for leaf in named if theirs.intersection(leaf.letter)] or named]

    def _guess(self, state: Expression, choices: list[Term], random: Random) -> Letter | None:
        """Guessing is cheap where many steps are possible, and listing them where few are."""
        derivatives = self.engine.boolean
        for _ in range(_DRAWS_FOR_A_STEP if choices else 0):
            chosen, share = random.choice(choices), random.choice((0, 0.1, 0.5))
            joining = [port for port, _ in chosen.options if random.random() < share]
            letter = self.system.letter([*chosen.letter, *joining]) if joining else chosen.letter
            self.family.budget.tick()
            if letter and derivatives.step(state, letter).kind != ZERO:
                return letter
        return None

    def _some_letters(self, state: Expression) -> tuple[list[Letter], bool]:
        """Possible steps, and whether the search for them came to its end."""
        derivatives, letters = self.engine.boolean, []
        with self.family.budget.allowance(work=_WORK_TO_LIST_MOVES):
            for label, _, _ in self.family.budget.each(derivatives.moves(state)):
                letters.append(derivatives.guards.example(label))
            return letters, True
        return letters, False
