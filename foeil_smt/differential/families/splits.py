"""A protocol against several properties, which fail at different lengths if at all.

Renaming takes these one at a time, and must leave some as they are, yet find the shortest failure.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.families.protocols import Protocol


def case(random: Random) -> Case:
    protocol = Protocol(random, most_workers=2)
    session = protocol.session()
    system = f"({protocol.pick(('exists|||', 'exists', 'exists*'))} x: W. {session})+"

    def not_late(delay: int) -> str:
        start = f"any^{delay} * {protocol.pick('aab')}(y)"
        return f"(forall y: W. not ({start} | {start} * true))"

    properties = [not_late(delay) for delay in protocol.some((1, 2, 3), 2)]
    if protocol.chance(55):
        own_letters = f"not (exists x: W. {session}){protocol.pick(('', '', '^2'))}"
        properties[protocol.pick((0, 1))] = f"({own_letters})"
    elif protocol.chance(50):
        # The last is the first for another worker, so its search is remembered.
        first, last = (properties[0].replace("y: W", protocol.one("y"), 1) for _ in "ab")
        properties = [first, properties[1], last]
    properties += [protocol.rule()] if protocol.chance(25) else []
    return Case(protocol.model, "implies", (system, " & ".join(properties)), {"max_length": 5})
