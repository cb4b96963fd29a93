"""Alike instances that each hold a short session with a hub, and properties of one or two of them.

These reach what small random formulas do not: renaming, antichains and factoring.
"""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import Case
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.triviality import substantial

_STEPS = (
    ("#(a(x), s)", "#(a(x))"),
    ("#(b(x), t)", "#(b(x))", "#(b(x), s)", "#(b(x), a(next(x)))"),
    ("#(c(x))", "#(c(x), t)", "#(t)"),
)
_JOINS = ("exists|||", "exists|||", "forall|||", "exists*", "forall*", "exists")
_PLACES = (
    "{0} * true",
    "true * {0}",
    "true * {0} * true",
    "({0}) ||| true",
    "{0} | {0} * true | true * {0} | true * {0} * true",
)


class Protocol(Dice):
    """Writes formulas about the workers `W` and the hub `H`."""

    def __init__(
        self, random: Random, weights: tuple[str, ...] = ("1",), most_workers: int = 3
    ) -> None:
        super().__init__(random)
        self.workers = min(most_workers, self.pick((2, 2, 2, 3, 3)))
        self.steps = [self.pick(choices) for choices in _STEPS]
        a, b, c, s, t = (f"{port} = {self.pick(weights)}" for port in "abcst")
        self.model = (
            f"component W {{ {a}, {b}, {c} }}\n"
            f"component H {{ {s}, {t} }}\n"
            f"instances W = {self.workers}\n"
        )

    def session(self) -> str:
        """What the worker `x` does."""
        first, second, third = self.some(self.steps, 3) if self.chance(20) else self.steps
        shapes = (
            "{0} * {1}",
            "{0} * {1} * {2}",
            "{0} * ({1} | {2})",
            "{0} * {1} | {0} * {2}",
            "{0} * {1} | {0} * {2} * {1}",
            "{0} * {1} | {2}",
            "{0}+ * {1}",
            "{0} * {1}+",
            "{0} * ({1} ||| {2})",
            "{0} | {1} * {2}",
        )
        return self.pick(shapes).format(first, second, third)

    def system(self) -> str:
        sessions = f"({self.pick(_JOINS)} x: W. {self.session()})"
        if self.chance(12):
            sessions = f"({sessions} & [{self.rule()}])"
        shapes = ("{}", "{}+", "{}+", "{}+", "#(s) * {}+", "({} * #(t))+")
        return self.pick(shapes).format(sessions)

    def rule(self) -> str:
        """A property of each worker, of each pair, or of one."""
        if self.chance(12):
            occurs = f"({self._test('y')} ||| true)"
            others = f"forall z: W, h: H where z {self.pick(('!=', '<'))} y"
            rivals = f"{others}. {occurs} & not ({self._test('z')} ||| true)"
            return f"(forall y: W. not {occurs} | {rivals})"
        if self.chance(25):
            relation = self.pick(("!=", "<", ">"))
            pattern = f"{self._test('y')} * {self._test('z')}"
            return f"(forall y: W, z: W where y {relation} z. not {self._placed(pattern)})"
        scope = self.pick(("forall y: W", "forall y: W", "forall y: W", f"forall {self.one('y')}"))
        return f"({scope}. {self._claim()})"

    def one(self, variable: str) -> str:
        return f"{variable}: W where {variable} = W[{1 + self.pick(range(self.workers))}]"

    def _claim(self) -> str:
        """A property of worker `y`, mostly in the session's order, so that it nearly holds."""
        first, second = "a(y)", "b(y)"
        if self.chance(50):
            first, second = self._test("y"), self._test("y")
        shapes = (
            f"not ((!{first})+ * {second} | (!{first})+ * {second} * true)",
            f"not (true * {first} | true * {first} * (!{second})+)",
            f"not {self._placed(f'{second} * {first}')}",
            f"not {self._placed(f'{first} * {first}')}",
            f"not {self._placed(f'{first} * any * {second}')}",
            f"not {self._placed(f'{second} * (!{first})+ * {second}')}",
            f"({first} ||| true) -> {self._placed(f'{first} * {second}')}",
            self._placed(f"{first} * {second}"),
        )
        return self.pick(shapes)

    def _test(self, worker: str) -> str:
        return self.pick(("a({})", "b({})", "a({})", "b({})", "c({})", "s", "t")).format(worker)

    def _placed(self, pattern: str) -> str:
        return f"({self.pick(_PLACES).format(pattern)})"


def case(random: Random) -> Case:
    protocol = Protocol(random)
    options = {"max_length": protocol.pick((5, 6, 6, 7)) - (protocol.workers > 2)}
    if protocol.chance(12):
        options["min_length"] = protocol.pick((3, 4))
    ask = protocol.pick((_has_properties,) * 5 + (_refines,) * 3 + (_has_cover,))

    def draw() -> Case:
        query, formulas, own = ask(protocol)
        return Case(protocol.model, query, formulas, options | own)

    return substantial(draw, protocol)


_Asked = tuple[str, tuple[str, ...], dict[str, int]]


def _has_properties(protocol: Protocol) -> _Asked:
    """Several properties, which renaming splits into cases. Some are systems, which it leaves."""
    makers = (protocol.rule,) * 3 + (protocol.system,)
    properties = [protocol.pick(makers)() for _ in range(protocol.pick((0, 1, 1, 2)))]
    properties = protocol.some([protocol.rule(), *properties], len(properties) + 1)
    return "implies", (protocol.system(), " & ".join(properties)), {}


def _refines(protocol: Protocol) -> _Asked:
    """An inclusion in a union, whose deterministic states an antichain compares."""
    others = [protocol.system(), protocol.pick((protocol.system, protocol.rule))()]
    return (
        protocol.pick(("implies", "implies", "equiv")),
        (protocol.system(), " | ".join(others)),
        {},
    )


def _has_cover(protocol: Protocol) -> _Asked:
    return "words", (f"{protocol.system()} & {protocol.rule()}",), {"cover": True}
