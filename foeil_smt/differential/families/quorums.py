"""Protocols with data, most of them a small change away from being right.

They count votes, follow pointers to instances and broadcast values. Most cases have no bound.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.families.counters import asked_of_a_system

_Protocol = tuple[str, str, str]
"""A model, the steps of its instance `n`, and a state test that should never hold."""


def case(random: Random) -> Case:
    dice = Dice(random)
    protocol = dice.pick((_majority, _election, _tickets, _ring, _broadcast, _bank))
    model, steps, bad = protocol(dice)
    return asked_of_a_system(dice, model, f"(exists n: N. {steps})+", bad)


def _majority(dice: Dice) -> _Protocol:
    """Voters back one of two proposals, and a learner adopts what enough of them back."""
    model = (
        "const shares = [2, 1, 1, 3]\n"
        "component N { var choice: 0..2, back[c: 1..2] = c when choice = 0 do choice := c }\n"
        "component L { var first: bool, var second: bool,\n"
        "  learn[c: 1..2] do first := first | c = 1; second := second | c = 2 }\n"
        f"instances N = {dice.pick((2, 3, 3, 4))}\n"
    )
    backers = "count(m: N. choice(m) = c)"
    enough = dice.pick(
        (
            f"2 * {backers} > size(N)",
            f"{backers} >= size(N) / 2",
            f"{backers} > count(m: N. choice(m) != c)",
            f"{backers} > count(m: N. choice(m) = 3 - c)",
            f"{backers} >= 2",
            "2 * sum(m: N. if choice(m) = c then shares[m] else 0) > sum(m: N. shares[m])",
            "forall m: N where m != n. choice(m) = c",
        )
    )
    return model, f"#(back(n)) | exists c: 1..2. #(learn[c] when {enough})", "(first & second)"


def _election(dice: Dice) -> _Protocol:
    """Each node votes for one candidate, unless the guard on voting is lost."""
    once = dice.pick(("voted = none", "voted = none", "voted != self", "voted != c"))
    model = (
        "component N {\n  var voted: N?,\n"
        "  stand = 2: follower -> candidate when voted = none do voted := self,\n"
        f"  vote[c: N] = 1 when c != self & {once} do voted := c,\n"
        "  ask: candidate -> candidate, win: candidate -> leader\n}\n"
        f"instances N = {dice.pick((2, 3))}\n"
    )
    asks = dice.pick(
        ("exists m: N. #(ask(n), vote[n](m))", "#(ask(n), forall m: N where m != n. vote[n](m)?)")
    )
    more = dice.pick((">", ">", ">="))
    wins = f"#(win(n) when 2 * count(m: N. voted(m) = n) {more} size(N))"
    return model, f"#(stand(n)) | {wins} | {asks}", "{count(m: N. leader(m)) > 1}"


def _tickets(dice: Dice) -> _Protocol:
    """A ticket lock, which fails if there are fewer tickets than processes."""
    model = (
        f"const Tickets = {dice.pick((2, 2, 3))}\ntype Ticket = 0..Tickets - 1\n"
        "component N {\n  var ticket: Ticket,\n"
        "  draw[t: Ticket] = t: idle -> waiting do ticket := t,\n"
        "  enter: waiting -> busy do ticket := 0, leave = 1: busy -> idle\n}\n"
        "component L {\n  var issued: Ticket, var served: Ticket,\n"
        f"  issue do issued := {dice.pick(('(issued + 1) % Tickets',) * 3 + ('issued + 1',))},\n"
        "  advance do served := (served + 1) % Tickets\n}\n"
        f"instances N = {dice.pick(('2', 'Tickets', '3'))}\n"
    )
    turn = dice.pick(("=", "=", "=", "<="))
    steps = (
        f"#(draw[issued](n), issue) | #(enter(n) when ticket(n) {turn} served)"
        " | #(leave(n), advance)"
    )
    return model, steps, "(exists a: N, b: N where a < b. busy(a) & busy(b))"


def _ring(dice: Dice) -> _Protocol:
    """The greatest name goes round a ring, as in Chang and Roberts' election."""
    names = [dice.pick((1, 2, 3)) for _ in range(3)] if dice.chance(40) else dice.some((1, 2, 3), 3)
    model = (
        f"const names = {names}\n"
        "component N {\n  var best: 1..3 = names[self], var elected: bool, tell,\n"
        f"  hear[v: 1..3] = 1 when v {dice.pick(('>=', '>=', '!='))} best\n"
        "    do elected := elected | v = names[self]; best := v\n}\n"
        f"instances N = {dice.pick((2, 3, 3))}\n"
    )
    neighbour = dice.pick(("next(n)", "N[index(n) % size(N) + 1]"))
    steps = f"#(tell(n), hear[best(n)]({neighbour}))"
    return model, steps, "{count(m: N. elected(m)) >= 2}"


def _broadcast(dice: Dice) -> _Protocol:
    """A writer sends its value to the other copies, each of which may work out its own."""
    model = (
        "component N {\n  var copy: 0..2, var stale: bool,\n"
        "  write = 2 do copy := (copy + 1) % 3; stale := false,\n"
        "  update[v: 0..2] = v do copy := v; stale := false, spoil do stale := true\n}\n"
        f"instances N = {dice.pick((2, 3))}\n"
    )
    others = dice.pick(("m != n", "m != n", "index(m) > index(n)"))
    party = dice.pick(
        (
            "update[(copy(n) + 1) % 3](m)",
            "update[(copy(m) + 1) % 3](m)",
            "update[copy(n) + 1](m)",
            "update[(copy(n) + 1) % 3](m)?",
            "update[copy(n) + 1](m)?",
            "spoil(m)",
        )
    )
    when = dice.pick(("", " when !stale(n)"))
    steps = f"#(write(n), forall m: N where {others}. {party}{when})"
    steps += " | #(update[copy(next(n))](n) when stale(n))" * dice.chance(50)
    return model, steps, "(exists a: N, b: N. {copy(a) != copy(b) & !stale(a) & !stale(b)})"


def _bank(dice: Dice) -> _Protocol:
    """Transfers keep the sum of the balances, unless a half is rounded."""
    model = (
        "component N {\n  var balance: -1..3 = index(self) - 1,\n"
        f"  pay[k: 1..2] = k{dice.pick(('', ' when balance >= k'))} do balance := balance - k,\n"
        "  get[k: 0..2] do balance := balance + k\n}\n"
        f"instances N = {dice.pick((2, 3))}\n"
    )
    paid, got = dice.pick(
        (
            ("k", "k"),
            ("k", "k"),
            ("balance(n)", "balance(n)"),
            ("k", "2 * div(k, 2)"),
            ("k", "min(k, 3 - balance(m))"),
        )
    )
    steps = f"exists m: N, k: 1..2 where m != n. #(pay[{paid}](n), get[{got}](m))"
    bad = dice.pick(("sum(m: N. balance(m)) != sum(m: N. index(m) - 1)", "balance(N[1]) >= 3"))
    return model, steps, f"{{{bad}}}"
