"""One rule for every number of instances, which needs an exact crowd to do its harm.

An abstraction that leaves out one count, one neighbour or one party calls these safe.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice

_WITH_STATES = "component W { go: calm -> gone, aid: calm -> calm, back: calm -> calm }\n"
_RULES = (
    "#(go(x))",
    "#(go(x)) & (forall y: W where y != x. gone(y))",
    "#(go(x), aid(next(x)), back(prev(x)))",
    "#(aid(x), forall y: W where y != x. go(y))",
    "exists y: W where y != x. #(aid(x), back(y), forall z: W where z != x & z != y. go(z))",
)
_HARMS = (
    "forall y: W. never(gone(y))",
    "forall y: W. never(gone(y))",
    "forall y: W, z: W where y != z. never(gone(y) & gone(z))",
)
_WITHOUT_STATES = "component H { h }\ncomponent W { a, b }\n"
_ONE_OTHER = "(exists x: W, u: W where x != u. #(a(x), b(u)))+"
_IN_TURN = "forall* x: W. #(h, forall u: W where {guard}. b(u)) * #(a(x))"
_ALL_OTHERS = "forall u: W where u != y. b(u)"
_TWO_OTHERS = "forall u: W, v: W where u != v & u != W[1] & v != W[1]"
_CLAIMS = (
    ("forall* x: W. #(a(x))", "forall y: W. not a(y)"),
    (_ONE_OTHER, f"forall y: W. always(a(y) -> #({_ALL_OTHERS}, a(y)))"),
    (_ONE_OTHER, f"forall y: W. always(a(y) -> #({_ALL_OTHERS}, forall u: W where u = y. a(u)))"),
    (_IN_TURN, "forall y: W. never(#(h) * !a(y) * any * a(y))"),
    (_IN_TURN, "forall y: W. never(a(y) * #(h))"),
    ("#(h)+", f"always(#(h, {_TWO_OTHERS}. a(W[1])))"),
    ("#(h, a(W[1]))+", "always(#(h, forall u: W, v: W where u > W[1] & u < v. a(W[1])))"),
    (f"#(h, {_TWO_OTHERS}. forall t: W where t = W[1]. a(t))", "never(#(h))"),
    ("#(forall u: W where u != W[1]. b(next(u)))", "never(b(W[1]) & not #(b(W[1])))"),
    ("#(h)", "forall* x: W. #(h)"),
    ("#(a(W[1]))", "forall* x: W. #(a(x))"),
    ("#(a(W[1]))^2", "exists* x: W. #(a(x))"),
    ("forall||| x: W. #(a(x)) * #(b(x))", "never((exists u: W. a(u))^2)"),
    ("#(b(W[1]))", "#(forall u: W where u != W[1]. b(prev(u)))"),
)
_RESTS_THAT_ONE_LACKS = (
    "#(forall u: W where u != u. b(u))",
    "(any & !h & forall u: W. !#(a(u)) & !#(b(u)))",
)


def case(random: Random) -> Case:
    dice = Dice(random)
    options = {"instances": {"W": dice.pick(("1..", "1..", "2..", "3.."))}}
    if dice.chance(25):
        claim = f"prefix(#(h) * {dice.pick(_RESTS_THAT_ONE_LACKS)})"
        return Case(_WITHOUT_STATES, "implies", ("#(h)", claim), {"instances": {"W": "1.."}})
    if dice.chance(35):
        system = f"(exists x: W. {dice.pick(_RULES)})+"
        return Case(_WITH_STATES, "implies", (system, dice.pick(_HARMS)), options)
    system, claim = dice.pick(_CLAIMS)
    system = system.format(guard=dice.pick(("u < x", "u > x")))
    return Case(_WITHOUT_STATES, "implies", (system, claim), options)
