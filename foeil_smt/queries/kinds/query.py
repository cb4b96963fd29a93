"""What the route asks of a query. The defaults suit one that searches for words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import Any, ClassVar

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.semirings import Semiring
from foeil_smt.logic.terms import Term
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.replay import Replay
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, word_lines
from foeil_smt.support.errors import UsageError
from foeil_smt.syntax.resolver import Specification
from foeil_smt.syntax.tree import Formula


class Query(ABC):
    """What is special to one kind of query.

    It holds no state, and its methods stand in the order in which the route calls them.
    """

    name: ClassVar[str]
    operands: ClassVar[int] = 1
    formula_flag: ClassVar[str | None] = None
    """The option by which the command takes a further formula."""
    if_found: ClassVar[str] = "yes"
    """The answer when a word is found."""
    smt_can_answer: ClassVar[bool] = True
    provable: ClassVar[bool] = False
    """Whether an invariant can show that there is no word to find."""
    takes_open_ranges: ClassVar[bool] = False
    own_fields: ClassVar[tuple[str, ...]] = ()
    """JSON fields that this query has even when they are null."""

    def settle(  # noqa: B027
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        """Give the request its semiring, and refuse options that the query cannot take."""

    def check_forms(self, question: Question) -> None:  # noqa: B027
        """Refuse a formula that the query cannot take."""

    def smt_objection(self, question: Question) -> str | None:
        request = question.request
        if not self.smt_can_answer:
            return f"the smt engine cannot answer '{self.name}'"
        endless = not request.lengths.bounded and any(term.most == inf for term in question.terms)
        if request.weighted and endless and request.engine != "both":
            return "the smt engine needs a bound (--max-length N) for a weighted question"
        return None

    def answer_without_search(self, question: Question, result: Fields) -> bool:
        """Fill `result` without a search, if the query can, and say whether it did."""
        return False

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        """Put the question to the engine that `finding` names."""
        raise NotImplementedError

    def claims(self, formulas: list[Formula]) -> tuple[list[tuple[Formula, bool]], Formula | None]:
        """State the question for every count: the formulas that a word must meet or fail.

        The second result is the formula of which that word must be a stuck run, if any.
        """
        raise NotImplementedError

    def is_find(self, values: list[Any]) -> bool:
        """Whether a word with these values of the formulas is a witness or counterexample."""
        return values == [1]

    def replay(self, replay: Replay, finding: Finding) -> list[list[Any]]:
        """Check each word with something other than its finder, and give the formulas' values."""
        return [replay.confirm(word, self.is_find) for word in finding.words]

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        if finding.words:
            result.word = question.system.spell_word(finding.words[0])
        result.answer = "yes" if bool(finding.words) == (self.if_found == "yes") else "no"

    def explain(self, question: Question, finding: Finding, result: Fields) -> None:  # noqa: B027
        """Add why the answer is what it is. This has its own budget, and leaves the answer."""

    def salvage(  # noqa: B027
        self, question: Question, finding: Finding, replay: Replay, result: Fields
    ) -> None:
        """Report what is known when the budget has run out. A word is still replayed first."""

    def searched(self, question: Question) -> list[Term]:
        """The terms whose longest word bounds how deep a cross-check must go."""
        return question.terms

    def can_prove(self, question: Question) -> bool:
        """Whether the SMT engine can answer for all lengths."""
        return self.provable and not question.request.weighted

    def depth_that_settles(self, question: Question, finding: Finding) -> int | None:
        """A length past which no word could change this finding."""
        enough = len(finding.words) == (question.request.limit or 1)
        return max(map(len, finding.words)) if enough else None

    def depth_checked(self, question: Question) -> int:
        """How far an SMT search that ran out has confirmed the answer."""
        return 0

    def summary(self, question: Question, finding: Finding) -> str:
        """What the two engines must agree on, in words."""
        lengths = ", ".join(str(len(word)) for word in finding.words)
        return f"a word of length {lengths}" if lengths else "no word"

    def difference(self, question: Question, automata: Finding, smt: Finding) -> str | None:
        first, second = self.summary(question, automata), self.summary(question, smt)
        return None if first == second else f"automata found {first}, and smt found {second}"

    def certificate_obstacle(self, question: Question, finding: Finding) -> str | None:
        """Why no invariant could back this finding."""
        if not self.can_prove(question):
            return f"'{self.name}' has none" + " with weights" * self.provable
        return "the answer rests on a word, and not on a proof" if finding.words else None

    @abstractmethod
    def verdict(self, data: Data) -> str:
        """The first line of the text, for an answer that is not unknown."""

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        return word_lines(data)


class SafetyQuery(Query):
    """A query that one shortest word settles, or else an invariant that excludes all words."""

    provable = True

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        super().report(question, finding, values, result)
        result.shortest = finding.is_shortest if finding.words else None

    def salvage(self, question: Question, finding: Finding, replay: Replay, result: Fields) -> None:
        known = question.engine(finding.engine).known
        if not finding.words and known.word:
            finding.words, finding.method = [known.word], known.word_finder
            finding.is_shortest = False
        if not finding.words:
            result.none_up_to = _searched_up_to(question, finding.engine) or None
            return
        self.report(question, finding, self.replay(replay, finding), result)
        result.method, result.reason = finding.method, None
        if question.request.engine == "both":
            result.cross_check = {"up_to": 0, "complete": False}

    def difference(self, question: Question, automata: Finding, smt: Finding) -> str | None:
        if not automata.is_shortest and smt.words and len(smt.words[0]) <= len(automata.words[0]):
            return None
        return super().difference(question, automata, smt)

    def depth_checked(self, question: Question) -> int:
        return _searched_up_to(question, "smt")


class EndlessQuery(Query):
    """A query about runs that may never end. Only its first formula is one about words."""

    def settle(
        self, request: Request, semiring: Semiring[Any] | None, specification: Specification
    ) -> None:
        request.of_endless_runs = True
        if request.lengths.least > 1:
            raise UsageError(f"{self.name} is about all runs, and takes no least length")


def solve(query: Query, question: Question, finding: Finding, lengths: Lengths) -> Finding:
    with question.budget.stage(finding.engine):
        query.solve(question, finding, lengths)
    known = question.engine(finding.engine).known
    finding.is_shortest = known.is_shortest
    finding.method, finding.proof = known.method, known.proof if query.provable else None
    return finding


def _searched_up_to(question: Question, engine: str) -> int:
    length = question.engine(engine).known.none_up_to
    return length if length >= question.request.lengths.least else 0
