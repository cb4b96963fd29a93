"""`next` and `simulate`: what can happen after a partial run, and runs drawn at random."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice
from random import Random, SystemRandom
from typing import TYPE_CHECKING, Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.semirings import BOOLEAN, Semiring, element, multiply_all, semiring_named
from foeil_smt.logic.system import Word, interaction_text
from foeil_smt.queries.explanations.obstacles import blockage
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.kinds.query import Query
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases, change_notes, counted, numbered, obstacle_text
from foeil_smt.support.errors import Disagreement, UsageError
from foeil_smt.support.numerals import Number
from foeil_smt.syntax.resolver import Specification

if TYPE_CHECKING:
    from foeil_smt.automata.search.partial_runs import RunState
    from foeil_smt.automata.search.stepping import Stepping

_WORK_FOR_A_REPLAY = 100_000
_SEEDS = 10**6
_ENDS = {
    "stuck": "it is stuck: the formula could go on, and no step can run",
    "finished": "it is finished: the formula allows no further step",
}


class Looking(Query):
    """Follows a given partial run, by default the empty one. If it is none, the answer is no."""

    smt_can_answer = False

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        if request.lengths != Lengths():
            raise UsageError(f"{self.name} takes no bound on length", hint="see --steps or --limit")

    def answer_without_search(self, question: Question, result: Fields) -> bool:
        stepping, word = question.automata.stepping(question.terms[0]), _given(question, result)
        system, state = question.system, stepping.runs.start
        with question.budget.stage("automata"):
            for number, letter in enumerate(word, 1):
                if (following := stepping.runs.following(state, letter)) is None:
                    result.answer, result.failed_at = "no", number
                    if system.states.after(state[1], letter) is None:
                        blocked = blockage(system, state[1], letter, number, number)
                        result.reason = "; ".join(map(obstacle_text, blocked["obstacles"]))
                    return True
                state = following
            self.look(question, stepping, word, state, result)
        result.answer = "yes"
        return True

    def look(
        self, question: Question, stepping: Stepping, word: Word, state: RunState, result: Fields
    ) -> None:
        raise NotImplementedError

    def refusal(self, data: Data) -> str:
        why = data.get("reason", "the formula does not allow it there")
        return f"no partial run of {Phrases(data).first}: step {data['failed_at']} fails: {why}"


def _given(question: Question, result: Fields) -> Word:
    from foeil_smt.traces.log import Log
    from foeil_smt.traces.reading import log_name, trace_batches, word_batches

    request = question.request
    given = request.word.strip() if isinstance(request.word, str) else request.word
    if request.trace is None and given in (None, "", [], ()):
        return ()
    log = Log(
        log_name(request.trace), question.system, request.layout, question.budget, result.warnings
    )
    read = word_batches(given, log) if request.trace is None else trace_batches(request.trace, log)
    batches = list(read)
    if len({id(batch.case) for batch in batches}) > 1:
        raise UsageError(f"{log.name} has several cases, and {request.query} goes on from one run")
    return tuple([letter for batch in batches for letter in batch.letters])


def _end_of(stepping: Stepping, state: RunState) -> str:
    return "stuck" if stepping.runs.has_a_rest(state[0]) else "finished"


def _replay(question: Question, words: list[Word], result: Fields) -> None:
    """By the other engine, as far as that is quick."""
    with question.budget.stage("replay"), question.budget.allowance(work=_WORK_FOR_A_REPLAY):
        tracker = question.engine("smt").tracker(question.terms[0])
        for word in words:
            state = tracker.start
            for letter in word:
                if (state := tracker.after(state, letter)) is None:
                    step = interaction_text(question.system.spell(letter))
                    raise Disagreement(f"a simulated run failed its replay at {step}")
        result.replayed_by = "smt"


def _add_costs(question: Question, word: Word, result: Fields) -> None:
    """The product of the ports' weights in the model's semiring, and without one their sum."""
    weights = [[question.system.weight(port) for port in letter] for letter in word]
    weights = [[weight for weight in own if isinstance(weight, Number)] for own in weights]
    if not any(weights):
        return
    if not (choice := question.specification.semiring):
        result.costs = [sum(own) for own in weights]
        result.value = sum(result.costs)
    elif (ring := semiring_named(choice.name)) is not BOOLEAN:
        with suppress(ValueError):  # A weight outside the semiring is no obstacle to stepping.
            result.costs = [multiply_all(ring, [element(ring, w) for w in own]) for own in weights]
            result.value = multiply_all(ring, result.costs)


class Next(Looking):
    name = "next"
    own_fields = ("failed_at", "state", "allowed", "more")

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        super().settle(request, semiring, specification)
        if semiring is not None:
            raise UsageError("next takes no semiring", hint="it gives costs in the model's own")

    def look(
        self, question: Question, stepping: Stepping, word: Word, state: RunState, result: Fields
    ) -> None:
        system, limit = question.system, question.request.limit or 1
        allowed = list(islice(stepping.allowed(state), limit + 1))
        result.word, result.state = system.spell_word(word), system.states.spelled(state[1])
        # Broadcasts have the same ports many times over, so each is spelled once.
        names = {port: str(system.name(port)) for port in set().union(*allowed)}
        result.allowed = [[names[port] for port in letter] for letter in sorted(allowed[:limit])]
        result.more = len(allowed) > limit
        result.ends = None if allowed else [_end_of(stepping, state)]
        _add_costs(question, word, result)

    def verdict(self, data: Data) -> str:
        if data["answer"] == "no":
            return self.refusal(data)
        say, count = Phrases(data), len(data["allowed"])
        steps = "no step" if not count else "more than " * data["more"] + counted(count, "step")
        return (
            f"{say.first} allows {steps} {f'after {say.steps}' if data['word'] else 'at the start'}"
        )

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        if data["answer"] != "yes":
            return []
        lines = [f"  {interaction_text(letter)}" for letter in data["allowed"]]
        lines += ["  and more: raise --limit to see them"] * data["more"]
        lines += [_ENDS[end] for end in data.get("ends", ())]
        values = [
            f"  {name} {'is' if name[-1] == ']' else '='} {v}" for name, v in data["state"].items()
        ]
        return lines + ["the states there:"] * bool(values) + values


class Simulate(Looking):
    name = "simulate"
    own_fields = ("failed_at",)

    def look(
        self, question: Question, stepping: Stepping, word: Word, state: RunState, result: Fields
    ) -> None:
        request, words, ends = question.request, [], list[str | None]()
        result.seed = SystemRandom().randrange(_SEEDS) if request.seed is None else request.seed
        random = Random(result.seed)
        for _ in question.budget.each(range(request.limit or 1)):
            run, last = list(word), state
            while len(run) < len(word) + request.steps and (letter := stepping.drawn(last, random)):
                run.append(letter)
                last = stepping.runs.following(last, letter) or last
            words.append(tuple(run))
            ends.append(_end_of(stepping, last) if len(run) < len(word) + request.steps else None)
        result.words = [question.system.spell_word(each) for each in words]
        result.word, result.ends = question.system.spell_word(words[0]), ends
        _replay(question, words, result)

    def verdict(self, data: Data) -> str:
        if data["answer"] == "no":
            return self.refusal(data)
        runs = counted(len(data["words"]), "random run")
        return f"{runs} of {Phrases(data).first}, from seed {data['seed']}"

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        lines = []
        for number, word in enumerate(data.get("words", ())):
            changes = data["changes_by_word"][number] if "changes_by_word" in data else []
            lines += [f"run {number + 1}:", *numbered(word, change_notes(changes))]
            lines += [f"  {_ENDS[end]}" for end in [data["ends"][number]] if end]
        return lines
