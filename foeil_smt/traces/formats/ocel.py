"""Object-centric event logs (OCEL): one word, in which an event is an interaction of its objects.

The readers of its JSON, XML and SQLite forms give the objects and events, in any order.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from foeil_smt.logic.system import Letter
from foeil_smt.support.errors import did_you_mean
from foeil_smt.support.limits import MAX_INSTANCES
from foeil_smt.traces.attributes import Attributes, Picker
from foeil_smt.traces.cases import Batch, Case, TooManyInstances
from foeil_smt.traces.log import MOST_REMEMBERED, Log, in_batches
from foeil_smt.traces.port_names import BadStep, Party, UnknownName
from foeil_smt.traces.sorting import Sorter
from foeil_smt.traces.spilling import DiskMap

# What the other forms call an event's own fields, for `--where` and `--sort-by`.
_SYNONYMS = {"activity": "type", "timestamp": "time", "eid": "id"}


class Object(NamedTuple):
    line: int
    id: str
    type: str


class Event(NamedTuple):
    line: int
    id: str
    type: str
    time: str
    objects: list[str]
    attributes: Attributes


_Step = tuple[int, str, str, list[str], tuple[str, ...]]
"""What is kept of an event while it is sorted: line, id, type, objects and parameters' values."""


def ocel_batches(entries: Iterable[Object | Event], log: Log) -> Iterator[Batch]:
    log.refuse_flags("OCEL, in which all events form one word", but=("--sort-by", "--where"))
    case = log.new_case()
    with closing(DiskMap()) as types:
        yield from in_batches(case, _Reader(log, case, types).steps(entries))


def _synonym(name: str) -> list[str]:
    bare = name.casefold().removeprefix("ocel:").removeprefix("ocel_")
    return [_SYNONYMS.get(bare, bare)]


class _Reader:
    def __init__(self, log: Log, case: Case, types: DiskMap) -> None:
        self._log, self._case, self._types = log, case, types
        self._sizes: Counter[str] = Counter()
        self._components: dict[str, str] = {}
        self._types_of = lru_cache(MOST_REMEMBERED)(types.get)
        self._party = lru_cache(MOST_REMEMBERED)(self._find_party)

    def steps(self, entries: Iterable[Object | Event]) -> Iterator[tuple[Letter, int]]:
        log = self._log
        # The objects may come last, and sorting reads to the end before it gives an event.
        ordered = Sorter(log, log.layout.sort_by or "time").in_order(self._events(entries))
        for line, name, kind, objects, values in ordered:
            try:
                yield self._letter(kind, objects, values, line), line
            except BadStep as fault:
                fault.message += f" (event '{name[:60]}')" if name else ""
                raise fault.at(log.name, line) from None

    def _events(self, entries: Iterable[Object | Event]) -> Iterator[tuple[int, str, int, _Step]]:
        log, picker = self._log, Picker(self._log, {}, _synonym)
        has_events = False
        for entry in log.budget.each(entries):
            if isinstance(entry, Object):
                self._declare(entry)
                continue
            line, name, kind, time, objects, attributes = entry
            has_events = True
            self._require(kind, "this event has no type", line)
            if log.reads_attributes:
                attributes = {"id": name, "type": kind, "time": time} | attributes
                picker.learn(attributes)
            if picker.keeps(attributes):
                if log.layout.sort_by:
                    picker.require([log.layout.sort_by], line)
                    time = picker.fields(attributes)[-1]
                else:
                    self._require(time, "this event has no time", line)
                # An object may be related several times, under different qualifiers.
                related = list(dict.fromkeys([normalize("NFC", each) for each in objects]))
                yield 0, time, line, (line, name, kind, related, picker.values(attributes))
        picker.require_all_given()
        if has_events and not self._sizes:
            raise log.error("this OCEL log has events, but declares no objects", 1)
        self._match_types()

    def _require(self, text: str, fault: str, line: int) -> None:
        if not text.strip():
            raise self._log.error(f"{fault}, which OCEL requires", line)

    def _declare(self, declared: Object) -> None:
        line, name, kind = declared.line, normalize("NFC", declared.id), declared.type
        self._require(name, "this object has no id", line)
        self._require(kind, f"the object '{name[:60]}' has no type", line)
        earlier = self._types.get(name)
        if not earlier:
            self._types.add(name, kind)
            self._sizes[kind] += 1
        elif earlier != [kind]:
            raise self._log.error(f"the object '{name[:60]}' is declared with two types", line)

    def _match_types(self) -> None:
        log, others = self._log, []
        for kind in self._sizes:
            try:
                self._components[kind] = log.ports.types.match(kind, loosely=True)
            except UnknownName:
                others.append(kind)
            except BadStep as fault:
                raise fault.at(log.name, 1) from None
        if others and not self._components:
            hint = f"the object types are: {', '.join(others[:12])}"
            raise log.error("no object type of this log is a component of the model", 1, hint)
        log.instances.always_named = set(self._components.values())
        idle = [name for name in log.system.counts if name not in log.instances.always_named]
        for kind in log.budget.each(others):
            if near := did_you_mean(kind, idle):
                message = f"objects of the type '{kind}' take no part, as it is no component"
                log.warn(f"type {kind}", message, hint=near)

    def _find_party(self, component: str, event_type: str, values: tuple[str, ...]) -> Party | None:
        try:
            party = self._log.ports.in_cells(component, "", event_type, values)
        except UnknownName:
            if self._log.layout.ignore_unknown:
                return None
            raise
        for (of_type, name), parameter, _ in party.arguments:
            declared = [self._components.get(kind) for kind in self._types_of(name)]
            if of_type in self._log.instances.always_named and declared != [of_type]:
                message = f"'{parameter}' of the port '{party.port}': '{name[:60]}'"
                raise BadStep(f"{message} is not the id of any {of_type}")
        return party

    def _letter(self, kind: str, objects: list[str], values: tuple[str, ...], line: int) -> Letter:
        log, parties, unknown = self._log, [], []
        for name in objects:
            if not (types := self._types_of(name)):
                message = f"the object '{name[:60]}' is not declared, so it takes no part"
                log.warn("undeclared", message, line)
            elif component := self._components.get(types[0]):
                if party := self._party(component, kind, values):
                    parties.append(party._replace(instance=(component, name)))
                else:
                    unknown.append(f"{component}.{kind}")
        if not parties and not log.layout.ignore_unknown:
            message = f"no object of the event '{kind[:60]}' is of a component's type"
            raise BadStep(message, "--ignore-unknown skips such events")
        for name in unknown if parties else [kind]:
            log.skip(name)
        try:
            ports = [log.instances.port(self._case, party) for party in parties]
        except TooManyInstances as fault:
            raise BadStep(fault.message, self._counts_that_fit() or fault.hint) from None
        return log.instances.letter(self._case, ports) if ports else ()

    def _counts_that_fit(self) -> str | None:
        counts, sizes = self._log.system.counts, Counter[str]()
        for kind, component in self._components.items():
            sizes[component] += self._sizes[kind]
        needed = ",".join(f"{name}={size}" for name, size in sizes.items() if size > counts[name])
        if max(sizes.values()) > MAX_INSTANCES:
            return f"the log has {needed}, and a type's limit is {MAX_INSTANCES:,} instances"
        return f"-r {needed} would fit" if needed else None
