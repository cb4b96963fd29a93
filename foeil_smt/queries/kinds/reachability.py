"""`states`: how many vectors of component states the partial runs reach."""

from __future__ import annotations

from collections import Counter
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.queries.fields import Fields, Finding
from foeil_smt.queries.kinds.query import Query
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, Phrases


class States(Query):
    name = "states"
    smt_can_answer = False

    def solve(self, question: Question, finding: Finding, lengths: Lengths) -> None:
        finding.values = list(question.automata.reachable_states(question.terms[0], lengths))

    def report(
        self, question: Question, finding: Finding, values: list[list[Any]], result: Fields
    ) -> None:
        system, (result.value, facts) = question.system, finding.values
        missed = Counter((name.type, name.state) for name in map(system.states.name, facts))
        result.answer, result.unreached = "yes", {}
        for (type_name, state), instances in missed.items():
            if instances == system.counts[type_name]:
                result.unreached.setdefault(type_name, []).append(state)

    def verdict(self, data: Data) -> str:
        say = Phrases(data)
        return (
            f"reachable states of {say.first}{say.among.replace('words', 'runs')}: {data['value']}"
        )

    def body(self, data: Data, excerpt: Excerpt | None) -> list[str]:
        unreached = data.get("unreached", {})
        return [f"  no {name} is ever {' or '.join(states)}" for name, states in unreached.items()]
