"""OCEL 2.0 JSON: one word, in which an event is an interaction of the objects that it relates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from foeil_smt.logic.system import Letter
from foeil_smt.support.errors import did_you_mean
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.traces.cases import Case
from foeil_smt.traces.json_scanner import Numeral, Scanner
from foeil_smt.traces.log import MOST_REMEMBERED, Log
from foeil_smt.traces.port_names import BadStep, Party, UnknownName
from foeil_smt.traces.sorting import in_order

OCEL_KEYS = ("events", "objects", "eventTypes", "objectTypes")
_SKIP = "--ignore-unknown skips such events"


class _Event(NamedTuple):
    line: int
    type: str
    objects: list[str]


def ocel_steps(
    scanner: Scanner, key: str, keys: Iterator[str], log: Log, case: Case
) -> Iterator[tuple[Letter, int]]:
    """The scanner stands at the value of `key`, and `keys` moves it to each later one."""
    log.refuse_flags("OCEL, in which all events form one word", but="--sort-by")
    log.instances.always_names = True
    reader = _Reader(scanner, log, case)
    # The objects may come last, and sorting reads to the end before it gives an event.
    for event in in_order(reader.events(chain([key], keys)), log, f"'{reader.order}'"):
        try:
            yield reader.letter(event), event.line
        except BadStep as fault:
            raise fault.at(log.name, event.line) from None


class _Reader:
    def __init__(self, scanner: Scanner, log: Log, case: Case) -> None:
        self._scanner, self._log, self._case = scanner, log, case
        self.order = log.layout.sort_by or "time"
        self._type_of: dict[str, str] = {}
        self._components: dict[str, str] = {}
        self._party = lru_cache(MOST_REMEMBERED)(self._find_party)

    def events(self, keys: Iterator[str]) -> Iterator[tuple[str, int, _Event]]:
        scanner, seen = self._scanner, set()
        for key in keys:
            if key not in OCEL_KEYS or scanner.peek() != "[":
                scanner.value()
                continue
            seen.add(key)
            for _ in scanner.members("[", "]"):
                scanner.peek()
                line, entry = scanner.line, scanner.value()
                if key == "objects":
                    self._declare(entry, line)
                elif key == "events":
                    yield self._sort_cell(entry, line), line, self._event(entry, line)
        for key in ("events", "objects"):
            if key not in seen:
                raise scanner.error(f"this is no OCEL 2.0 log: it has no list of '{key}'")
        self._match_types()

    def _field(self, entry: Any, key: str, what: str, line: int) -> str:
        value = entry.get(key) if isinstance(entry, dict) else None
        text = value.text if isinstance(value, Numeral) else value
        if not isinstance(text, str) or not text.strip():
            raise self._log.error(f"this {what} has no '{key}', which OCEL 2.0 requires", line)
        return text

    def _declare(self, entry: Any, line: int) -> None:
        name, kind = (self._field(entry, key, "object", line) for key in ("id", "type"))
        if self._type_of.setdefault(name, kind) != kind:
            raise self._log.error(f"the object '{name[:60]}' is declared with two types", line)

    def _event(self, entry: Any, line: int) -> _Event:
        kind, related = self._field(entry, "type", "event", line), entry.get("relationships") or []
        if not isinstance(related, list):
            raise self._log.error("the relationships of an event must be a list", line)
        # An object may be related several times, under different qualifiers.
        objects = dict.fromkeys(self._field(r, "objectId", "relationship", line) for r in related)
        return _Event(line, kind, list(objects))

    def _sort_cell(self, entry: Any, line: int) -> str:
        if not self._log.layout.sort_by or not isinstance(entry, dict) or self.order in entry:
            return self._field(entry, self.order, "event", line)
        attributes = entry.get("attributes")
        for attribute in attributes if isinstance(attributes, list) else ():
            if isinstance(attribute, dict) and attribute.get("name") == self.order:
                return self._field(attribute, "value", "attribute", line)
        raise self._log.error(
            f"cannot sort by '{self.order}': this event has no such attribute", line
        )

    def _match_types(self) -> None:
        log, others = self._log, []
        for kind in dict.fromkeys(self._type_of.values()):
            try:
                self._components[kind] = log.ports.types.match(kind, loosely=True)
            except UnknownName:
                others.append(kind)
            except BadStep as fault:
                raise fault.at(log.name, 1) from None
        if others and not self._components:
            hint = f"the object types are: {', '.join(others[:12])}"
            raise log.error("no object type of this log is a component of the model", 1, hint)
        idle = [name for name in log.system.counts if name not in self._components.values()]
        for kind in others:
            if near := did_you_mean(kind, idle):
                message = f"objects of the type '{kind}' take no part, as it is no component"
                log.warn(f"type {kind}", message, hint=near)

    def _find_party(self, component: str, event_type: str) -> Party | None:
        try:
            return self._log.ports.in_cells(component, "", event_type)
        except UnknownName:
            if self._log.layout.ignore_unknown:
                return None
            raise

    def letter(self, event: _Event) -> Letter:
        log, ports, unknown = self._log, [], []
        for name in event.objects:
            if name not in self._type_of:
                message = f"the object '{name[:60]}' is not declared, so it takes no part"
                log.warn("undeclared", message, event.line)
            elif component := self._components.get(self._type_of[name]):
                if party := self._party(component, event.type):
                    ports.append(self._port(party._replace(instance=(component, name))))
                else:
                    unknown.append(f"{component}.{event.type}")
        if not ports and not log.layout.ignore_unknown:
            message = f"no object of the event '{event.type[:60]}' is of a component's type"
            raise BadStep(message, _SKIP)
        for name in unknown if ports else [event.type]:
            log.skip(name)
        return tuple(sorted(ports))

    def _port(self, party: Party) -> int:
        try:
            return self._log.instances.port(self._case, party)
        except BadStep as fault:
            counts = self._log.system.counts
            sizes = Counter(filter(None, map(self._components.get, self._type_of.values())))
            needed = ",".join(f"{name}={n}" for name, n in sizes.items() if n > counts[name])
            hint = f"-r {needed} would fit"
            if max(sizes.values()) > MAX_INSTANCES:
                hint = f"the log has {needed}, and a type's limit is {MAX_INSTANCES:,} instances"
            raise BadStep(fault.message, hint) from None
