"""Port names as people write them in words and traces, matched to the ports of a system."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

from foeil_smt.errors import Place, TraceError, suggest
from foeil_smt.limits import MAX_INSTANCES
from foeil_smt.logic.system import Letter, System

_PORT = re.compile(r"(?:([^\s\[\].]+)\s*(?:\[([^\]]*)\])?\s*\.\s*)?([^\s\[\].]+)")
_WHOLE = re.compile(r"\+?0*([0-9]{1,18})(?:[.,](?!000$)0*)?")


class BadStep(Exception):
    """A fault in one step. The reader that catches it knows the place."""

    def __init__(self, message: str, hint: str | None = None, culprit: str = "") -> None:
        self.message, self.hint, self.culprit = message, hint, culprit

    def at(self, file: str, line: int, text: str = "") -> TraceError:
        column = text.find(self.culprit) + 1 if self.culprit else 0
        return TraceError(self.message, Place(file, line, column or None, text), self.hint)


def whole_number(text: str) -> int | None:
    """Also `2.0` and `2,0`, as spreadsheets write 2, but not `2,000`, which may be thousands."""
    match = _WHOLE.fullmatch(text.strip())
    return int(match.group(1)) if match else None


class PortNames:
    def __init__(self, system: System) -> None:
        self.system = system

    def port(self, type_name: str, instance: str, port_name: str) -> int:
        """`instance` may be empty if the type has only one."""
        system = self.system
        known_type = _match(type_name, system.port_names, "component type", "types")
        count = system.counts[known_type]
        if not instance and count > 1:
            raise BadStep(
                f"'{port_name}' does not say which {known_type}",
                f"write {known_type}[1].{port_name}, or give the instance",
                port_name,
            )
        index = whole_number(instance or "1")
        if not index:
            raise BadStep(
                f"the instance of {known_type} must be a whole number from 1, not '{instance}'",
                culprit=instance,
            )
        if index > count:
            raise BadStep(
                f"there is no {known_type}[{index}]: {known_type} has {count} "
                f"instance{'s' * (count > 1)}",
                f"-r {known_type}={index} would fit" if index <= MAX_INSTANCES else None,
                type_name,
            )
        ports = system.port_names[known_type]
        known_port = _match(port_name, ports, f"port of {known_type}", f"ports of {known_type}")
        return system.port(known_type, index, known_port)

    def written(self, text: str) -> int:
        """`Type[1].port`, or `Type.port` or `port` where that leaves no doubt."""
        match = _PORT.fullmatch(text.strip())
        if not match:
            raise BadStep(f"'{text[:60]}' is not a port", "write Type[1].port", text)
        type_name, instance, port_name = match.groups()
        if type_name is None:
            declared = self.system.declarations
            port_name = _match(port_name, dict.fromkeys(p for _, p in declared), "port", "ports")
            type_name, *others = [owner for owner, port in declared if port == port_name]
            if others:
                hint = f"write {type_name}[1].{port_name}"
                raise BadStep(f"the port '{port_name}' belongs to several types", hint, text)
        return self.port(type_name, instance or "", port_name)

    def letter(self, ports: list[int]) -> Letter:
        if not ports:
            raise BadStep("an interaction needs at least one port: this one is empty")
        letter = self.system.letter(ports)
        if letter is None:
            ordered = sorted(set(ports))
            a, b = next(
                (self.system.name(a), self.system.name(b))
                for a, b in pairwise(ordered)
                if b in self.system.siblings(a)
            )
            raise BadStep(
                f"{a} and {b} are two ports of one instance",
                f"{a.owner} can take part in an interaction only once",
            )
        return letter


def _match(written: str, known: Iterable[str], what: str, plural: str) -> str:
    """The name itself, or else the only one that differs from it in letter case."""
    name = unicodedata.normalize("NFC", written.strip())
    names = list(known)
    if name in names:
        return name
    alike = [other for other in names if other.casefold() == name.casefold()]
    if len(alike) > 1:
        message = f"'{name}' is ambiguous: it could be {' or '.join(alike)}"
        raise BadStep(message, "match the model's letter case", written)
    if not alike:
        raise BadStep(f"unknown {what}: '{name[:60]}'", suggest(name, names, plural), written)
    return alike[0]
