"""One word of a log, and the numbers that the names of its instances get."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple

from foeil_smt.logic.system import Letter, System
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.traces.columns import skeleton
from foeil_smt.traces.moments import whole_number
from foeil_smt.traces.port_names import Argument, BadStep, Party
from foeil_smt.traces.renaming import Renaming
from foeil_smt.traces.signatures import Signatures

_NUMERIC = re.compile(r"[-+−]?\d*[.,]?\d+|\d{1,3}(?:[.,\s']\d{3})+")
_MISSING = re.compile(r"nan|n/a|null|<na>|#[a-z/]+[0!?]*", re.IGNORECASE)


class TooManyInstances(BadStep):
    """A log names more instances of a type than the model has."""


class Case:
    """One word of a log, as far as it is read. `name` is None in a log without cases."""

    __slots__ = (
        "letters", "line", "lines", "name", "names", "numbers", "order", "part", "pending",
        "signatures", "skeletons", "started", "step", "time",
    )  # fmt: skip

    def __init__(self, name: str | None, signatures: Signatures) -> None:
        self.name = name
        self.signatures = signatures
        self.numbers: dict[tuple[str, str], int] = {}
        self.names: dict[str, list[str]] = {}
        """For each type that has taken part, its instances' names; none if they are numbered."""
        self.skeletons: dict[tuple[str, str], str] = {}
        """For a type and the `skeleton` of a name, the name."""
        self.letters: list[Letter] = []
        self.lines = array("q")
        self.started = False
        # The step that further rows may still join, and what the next is compared with.
        self.pending: dict[int, int] = {}
        self.line = self.part = 0
        self.step = self.time = ""
        self.order: int | None = None

    def batch(self, *, last: bool = False) -> Batch:
        batch = Batch(self, self.letters, self.lines, last)
        self.letters, self.lines, self.started = [], array("q"), True
        return batch

    def forget_after(self, count: int) -> None:
        """Keep only the first `count` entries of `numbers`."""
        while len(self.numbers) > count:
            (type_name, written), _ = self.numbers.popitem()
            if written and self.names[type_name]:
                self.skeletons.pop((type_name, skeleton(self.names[type_name].pop())), None)
            if not any(known == type_name and text for known, text in self.numbers):
                self.names.pop(type_name, None)

    def within(self) -> str:
        """The words with which a message says which case it is about."""
        return "" if self.name is None else f" in case '{self.name[:60]}'"

    def named_instances(self) -> dict[str, list[str]]:
        return {type_name: names for type_name, names in self.names.items() if names}

    def renamed(self, data: Any) -> Any:
        """Text or JSON data, with the log's own names in place of the numbers of instances."""
        names = self.named_instances()
        return Renaming(names, self.signatures).of(data) if names else data


class Batch(NamedTuple):
    """The next steps of a case, and the line where each starts. The last may have none."""

    case: Case
    letters: list[Letter]
    lines: Sequence[int]
    last: bool


class Instances:
    """Numbers the instances in a case. Those of one type are either all numbered or all named."""

    def __init__(self, system: System, warn: Callable[[str, str], None]) -> None:
        self._system = system
        self._warn = warn
        self.always_named: Container[str] = ()
        """The types for which even a number is a name."""
        self.foreign = False
        """Whether the column was not made for us, so that its numbers may be identifiers."""

    def port(self, case: Case, party: Party) -> int:
        number = case.numbers.get(party.instance) or self.admit(case, party)
        return party.base + number * party.stride + self.offset(case, party)

    def offset(self, case: Case, party: Party) -> int:
        """Where the port stands among those of its instance."""
        offset = party.offset
        for argument in party.arguments:
            number = case.numbers.get(argument.instance) or self._admit_value(case, party, argument)
            offset += number * argument.stride
        return offset

    def _admit_value(self, case: Case, party: Party, argument: Argument) -> int:
        """Numbers an instance that first appears as a value. A number is not lightly a name."""
        type_name, written = argument.instance
        names = case.names.get(type_name)
        try:
            if _NUMERIC.fullmatch(written) and type_name not in self.always_named:
                if not names:
                    return self._enter(case, type_name, written, is_name=False)
                if not _NUMERIC.fullmatch(names[0]):
                    message = f"{type_name} is the number {written[:60]} here, and a name before"
                    raise BadStep(message, f"write its name, such as '{names[0][:60]}'", written)
            return self._enter(
                case, type_name, written, is_name=self._is_name(case, type_name, written)
            )
        except BadStep as fault:
            fault.message = f"'{argument.parameter}' of the port '{party.port}': {fault.message}"
            raise

    def admit(self, case: Case, party: Party) -> int:
        """Number an instance that the case has not had yet."""
        type_name, written = party.instance
        count = self._system.counts[type_name]
        if not written and count > 1:
            raise BadStep(
                f"'{party.port}' does not say which {type_name}",
                f"write {type_name}[1].{party.port}, or give the 'instance' column",
                party.port,
            )
        if not written:
            case.numbers[party.instance] = 1
            return 1
        return self._enter(
            case, type_name, written, is_name=self._is_name(case, type_name, written)
        )

    def _enter(self, case: Case, type_name: str, written: str, *, is_name: bool) -> int:
        number = (
            self._name(case, type_name, written) if is_name else self._number(type_name, written)
        )
        case.names.setdefault(type_name, [])
        case.numbers[type_name, written] = number
        return number

    def _is_name(self, case: Case, type_name: str, written: str) -> bool:
        if type_name in self.always_named:
            return True
        if _MISSING.fullmatch(written):
            message = f"the instance of {type_name} is '{written}', which marks a missing value"
            raise BadStep(message, "fill it in, or empty it", written)
        names, number = case.names.get(type_name), whole_number(written)
        fits = number is not None and 1 <= number <= self._system.counts[type_name]
        if names:
            if fits and number != len(names) + 1:
                message = f"{type_name} '{written}' is read as a name, as '{names[0]}' is one"
                self._warn("number as name", message)
            return True
        if not _NUMERIC.fullmatch(written):
            if names is not None:
                raise BadStep(
                    f"{type_name} has the name '{written[:60]}' here, and numbers before",
                    "use one or the other; --columns name=COLUMN reads numbers as names too",
                    written,
                )
            return True
        is_identifier = written.isdecimal() and (number is None or number > MAX_INSTANCES)
        if names is None and (is_identifier or (self.foreign and not fits and number is not None)):
            message = f"{type_name} '{written[:60]}' is read as a name: it is no instance's number"
            self._warn("number as name", message)
            return True
        return False

    def _name(self, case: Case, type_name: str, written: str) -> int:
        names, count = case.names.get(type_name, []), self._system.counts[type_name]
        key, within = (type_name, skeleton(written)), case.within()
        twins = ""
        if key in case.skeletons:
            twins = f"'{case.skeletons[key][:60]}' and '{written[:60]}' look alike, but"
            twins += f" are read as two instances of {type_name}{within}"
        if len(names) == count:
            known = ", ".join(f"'{name[:60]}'" for name in names[:3]) + ", ..." * (count > 3)
            more = f"-r {type_name}={count + 1} would fit so far" if count < MAX_INSTANCES else None
            raise TooManyInstances(
                f"'{written[:60]}' is one {type_name} too many{within}: "
                f"{_has(type_name, count)}, taken by {known}",
                twins or more,
                written,
            )
        if twins:
            self._warn("instances alike", twins)
        case.skeletons[key] = written
        case.names[type_name] = names
        names.append(written)
        return len(names)

    def _number(self, type_name: str, written: str) -> int:
        number, count = whole_number(written), self._system.counts[type_name]
        if not number:
            message = f"the instance of {type_name} must be a whole number from 1, or a name"
            hint = "--columns name=COLUMN reads numbers as names" if self.foreign else None
            raise BadStep(f"{message}, not '{written[:60]}'", hint, written)
        if number > count:
            hints = [f"-r {type_name}={number} would fit"] * (number <= MAX_INSTANCES)
            hints += ["--columns name=COLUMN reads numbers as names"] * self.foreign
            raise BadStep(
                f"there is no {type_name}[{number}]: {_has(type_name, count)}",
                "; ".join(hints) or None,
                type_name,
            )
        return number

    def letter(self, case: Case, ports: list[int]) -> Letter:
        if not ports:
            raise BadStep("an interaction needs at least one port: this one is empty")
        letter = self._system.letter(ports)
        if letter is None:
            taken: dict[int, int] = {}
            for port in sorted(ports):
                if (other := taken.setdefault(self._system.siblings(port)[0], port)) != port:
                    raise self.clash(case, other, port)
        return letter or ()

    def clash(self, case: Case, one: int, other: int) -> BadStep:
        a, b = map(self._system.name, sorted((one, other)))
        return BadStep(
            case.renamed(f"{a} and {b} are two ports of one instance"),
            case.renamed(f"{a.owner} can take part in an interaction only once"),
        )


def _has(type_name: str, count: int) -> str:
    return f"{type_name} has {count} instance{'s' * (count > 1)}"
