"""`words`: several witnesses, as a list, as a stream, or as a cover of the interactions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import islice
from math import inf
from typing import Any

from foeil_smt.logic.engine_interface import Engine, Lengths
from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.system import Letter, Word, interaction_text, word_text
from foeil_smt.logic.terms import TRUE, Term, allows
from foeil_smt.queries.explanations.emptiness import explain_no_word
from foeil_smt.queries.fields import Fields, Finding, SpelledWord, WordStream
from foeil_smt.queries.kinds.query import Query
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases, counted, word_lines
from foeil_smt.support.errors import UsageError
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import Specification

_WORK_A_STEP_TO_EXTEND = 5_000


class Words(Query):
    name = "words"

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        if request.cover and request.limit is not None:
            raise UsageError("give either --cover or --limit: a cover has the size that it needs")
        if not request.cover and request.limit is None and request.engine == "both":
            raise UsageError("the engines can be compared only on a list of words: give a limit")

    def answer_without_search(self, question: Question, result: Fields) -> bool:
        """Without a limit, answer with a stream that finds each word when it is asked for."""
        request = question.request
        if request.limit is not None or request.cover:
            return False
        engine = request.first_engine
        replay = Replay(question, engine)

        def stream() -> Iterator[SpelledWord]:
            words = question.engine(engine).words(question.terms[0], request.lengths)
            while True:
                with deep_recursion(), question.budget.stage(engine):
                    word = next(words, None)
                    if word is None:
                        return
                    replay.confirm(word, self.is_find)
                result.replayed_by = replay.used
                yield question.system.spell_word(word)
                question.budget.restart()

        result.words = WordStream([], stream())
        result.word = next(iter(result.words), None)
        result.answer = "yes" if result.word else "no"
        return True

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        engine = question.engine(finding.engine)
        if question.request.cover:
            _cover(question, engine, finding, lengths)
            return
        for word in islice(engine.words(question.terms[0], lengths), question.request.limit):
            finding.words.append(word)

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        super().report(question, finding, values, result)
        spell = question.system.spell_word
        result.words = [spell(word) for word in finding.words]
        result.unusable = finding.unusable if question.request.cover else None

    def explain(self, question: Question, finding: Finding, result: Fields) -> None:
        if not finding.words:
            explain_no_word(question, finding.engine, result)

    def salvage(self, question: Question, finding: Finding, replay: Replay, result: Fields) -> None:
        shown: list[SpelledWord] = []
        result.words = shown
        for word in finding.words:
            replay.confirm(word, self.is_find)
            shown.append(question.system.spell_word(word))
            result.word = shown[0]

    def depth_that_settles(self, question: Question, finding: Finding) -> int | None:
        return None if question.request.cover else super().depth_that_settles(question, finding)

    def summary(self, question: Question, finding: Finding) -> str:
        if finding.words and question.request.cover:
            return f"no use for {word_text(finding.unusable) or 'none'}"
        return super().summary(question, finding)

    def difference(self, question: Question, automata: Finding, smt: Finding) -> str | None:
        found = super().difference(question, automata, smt)
        if found or question.request.cover:
            return found
        # Words of one length come in any order, so the last length may have been cut differently.
        last = len(automata.words[-1]) if len(automata.words) == question.request.limit else inf
        if any(len(word) < last for word in set(automata.words) ^ set(smt.words)):
            return "they list different words of one length"
        return None

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        if not say.yes:
            return say.no_witness
        found = counted(len(data["words"]), "word")
        found = f"the first {found}" if data.get("partial") else found
        order = "covering its interactions" if "unusable" in data else "shortest first"
        return f"{found} of {say.first}{say.among}, {order}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        lines = word_lines(data)
        if data.get("unusable"):
            lines.append("no word" + " within the bound" * bool(data["max_length"]) + " can use:")
            lines += [f"  {interaction_text(letter)}" for letter in data["unusable"]]
        return lines


def _cover(question: Question, engine: Engine, finding: Finding, lengths: Lengths) -> None:
    """Find words that use every interaction, greedily: each is extended while that is cheap."""
    make, (term,) = question.workspace.terms, question.terms
    interactions = sorted(question.grounder.interactions, key=_ports)
    exact = {each.letter: each for each in interactions if not each.options}
    choices = [each for each in interactions if each.options]
    uncovered = set(interactions)

    @cache
    def used_by(letter: Letter) -> set[Term]:
        candidates = [exact[letter], *choices] if letter in exact else choices
        return {each for each in candidates if allows(each, letter)}

    def used_in(word: Word) -> set[Term]:
        return set().union(*map(used_by, word))

    def next_use(prefix: Word, wanted: set[Term], lengths: Lengths) -> Word | None:
        use = make.either(*[each for each in interactions if each in wanted])
        until = make.either(use, make.sequence([TRUE, use]))
        rest = make.either(until, make.sequence([until, TRUE]))
        shape = make.sequence([*map(make.exact, prefix), rest])
        return engine.shortest(make.both(term, shape), lengths)

    while word := next_use((), uncovered, lengths):
        stride = len(word)
        while wanted := uncovered - used_in(word):
            first_use = {e: at for at in reversed(range(len(word))) for e in used_by(word[at])}
            prefix = word[: 1 + max(at for each, at in first_use.items() if each in uncovered)]
            longer = None
            with question.budget.allowance(work=_WORK_A_STEP_TO_EXTEND * len(word)):
                longer = next_use(prefix, wanted, lengths.up_to(len(word) + stride))
            if longer is None:
                break
            word = longer
        finding.words.append(word)
        uncovered -= used_in(word)
    for word in list(finding.words):
        question.budget.tick(len(finding.words))
        others = [used_in(other) for other in finding.words if other is not word]
        if set().union(*others) >= used_in(word):
            finding.words.remove(word)
    spell = question.system.spell
    finding.unusable = [
        spell(letter) + [f"{port}?" for port in spell(optional)]
        for letter, optional in sorted(map(_ports, uncovered))
    ]
    finding.words.sort(key=len)
    if not finding.words and (word := engine.shortest(term, lengths)):
        finding.words = [word]


def _ports(interaction: Term) -> tuple[Letter, Letter]:
    return interaction.letter, tuple([port for port, _ in interaction.options])
