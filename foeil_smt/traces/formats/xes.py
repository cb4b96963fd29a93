"""XES logs (IEEE 1849): a trace is a case, and the attributes of its events are the columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter

from foeil_smt.traces.attributes import Attributes, Picker
from foeil_smt.traces.cases import Batch
from foeil_smt.traces.columns import KeyIndex, matching
from foeil_smt.traces.formats.xml_reader import XmlReader
from foeil_smt.traces.log import Log
from foeil_smt.traces.records import Assembler, LifecycleWatch, Record

_NAME, _TIME, _LIFECYCLE = "concept:name", "time:timestamp", "lifecycle:transition"
_OF_THE_TRACE = "case:"
# A trace's attributes may follow its events, so these wait for its end, within reason.
_MOST_EVENTS_HELD = 5000
_MOST_WORDS_IN_A_KEY = 20


@dataclass(eq=False)
class _Trace:
    """Events that stand in no trace have the number 0."""

    number: int
    attributes: Attributes = field(default_factory=dict)


_Stretch = tuple[_Trace, list[tuple[int, Attributes]]]
"""Some events of one trace, each with its line."""


def xes_batches(head: str, rest: Iterable[str], log: Log) -> Iterator[Batch]:
    document = _Document(log)
    stretches = document.read(head, rest)
    events = _Events(document, log)
    assembler = Assembler(log, {"case": _NAME} | events.picker.named)
    log.instances.foreign = True
    if log.layout.case:
        yield from assembler.take(events.records(stretches))
    else:
        for trace, own in groupby(stretches, itemgetter(0)):
            records = events.records(own)
            first = next(records, None)
            if first is None and log.layout.where:
                continue
            case = assembler.begin(trace.attributes.get(_NAME) or str(trace.number))
            records = chain([first] if first else [], records)
            for batch in assembler.take(records):
                case.name = trace.attributes.get(_NAME) or case.name
                yield batch
    events.picker.require_all_given()
    assembler.finish()


class _Document(XmlReader[_Stretch]):
    """Keeps the attributes of traces and events, but not those nested in other attributes."""

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self.globals: dict[str, Attributes] = {"event": {}, "trace": {}}
        self.classifiers: dict[str, str] = {}
        self._trace, self._traces = _Trace(0), 0
        self._events: list[tuple[int, Attributes]] = []

    def started(self, tag: str, given: Attributes) -> Attributes | None:
        outer, parent = self.open[-1]
        if "key" in given:
            if parent is not None:
                # A global's date is a dummy, and would seem to run backwards.
                dummy = tag == "date" and outer == "global"
                parent[given["key"]] = "" if dummy else given.get("value", "")
        elif tag == "event" and outer in ("trace", "log"):
            self._events.append((self.line, {}))
            return self._events[-1][1]
        elif len(self.open) == 1:
            return self._started_in_log(tag, given)
        return None

    def _started_in_log(self, tag: str, given: Attributes) -> Attributes | None:
        if tag == "classifier":
            self.classifiers[given.get("name", "")] = given.get("keys", "")
        elif tag == "trace":
            self._hand_over(even_if_empty=False)
            self._traces += 1
            self._trace = _Trace(self._traces)
            return self._trace.attributes
        elif tag in ("events", "objects"):
            raise self.log.error(f"<{tag}> belongs to OCEL, and this log began as XES", self.line)
        return self.globals.get(given.get("scope", "event")) if tag == "global" else None

    def ended(self, tag: str, own: Attributes | None) -> None:
        if tag == "trace":
            self._hand_over(even_if_empty=True)
            self._trace = _Trace(0)
        elif not self.open or len(self._events) >= _MOST_EVENTS_HELD:
            self._hand_over(even_if_empty=False)

    def _hand_over(self, *, even_if_empty: bool) -> None:
        if self._events or even_if_empty:
            self.ready.append((self._trace, self._events))
            self._events = []


class _Events:
    """Makes a record of each event, from its own attributes, its trace's and the globals."""

    def __init__(self, document: _Document, log: Log) -> None:
        self._document, self._log = document, log
        self.picker = Picker(log, {"port": _NAME, "time": _TIME}, self._classifier)
        if log.layout.case == _NAME:
            # An event's name is its activity, so as a case this can only mean its trace's.
            self.picker.rename("case", _OF_THE_TRACE + _NAME)
        self._lifecycles = LifecycleWatch(log, _LIFECYCLE, self.picker.named["port"])
        self._knows_the_globals = False

    def _classifier(self, name: str) -> list[str]:
        classifiers = list(self._document.classifiers.items())
        found = matching(name, [own_name for own_name, _ in classifiers])
        return _keys_in(classifiers[found[0]][1], self.picker.known) if found else []

    def records(self, stretches: Iterable[_Stretch]) -> Iterator[Record]:
        picker = self.picker
        for trace, events in stretches:
            if not trace.number and not self._log.layout.case:
                hint = "name the attribute that tells the cases apart with --case"
                raise self._log.error("this event stands in no trace", events[0][0], hint)
            self._learn(trace, events)
            inherited, defaults = self._inherited(trace)
            watch_lifecycle = _LIFECYCLE not in picker.keys_in_use()
            default_lifecycle = self._document.globals["event"].get(_LIFECYCLE, "")
            for line, own in events:
                event = inherited | own if inherited else own
                if not picker.keeps(event):
                    continue
                for key in defaults:
                    if key not in own:
                        self._take_default(event, key, line)
                if watch_lifecycle:
                    self._lifecycles.note(own.get(_LIFECYCLE, default_lifecycle), line)
                yield line, 0, picker.fields(event), picker.values(event), ()

    def _learn(self, trace: _Trace, events: list[tuple[int, Attributes]]) -> None:
        picker, of_trace = self.picker, list(trace.attributes)
        keys = [attributes for _, attributes in events]
        if not self._knows_the_globals:
            self._knows_the_globals = True
            of_trace += self._document.globals["trace"]
            keys.append(self._document.globals["event"])
        bare = [key for key in of_trace if key not in (_NAME, _TIME)]
        picker.learn(chain(*keys, bare, [_OF_THE_TRACE + key for key in of_trace]))
        if events:
            needed = [picker.named[f] for f in ("port", "case", "step") if f in picker.named]
            picker.require(needed, events[0][0])

    def _inherited(self, trace: _Trace) -> tuple[Attributes, list[str]]:
        """What an event has if it does not say, and the keys for which that is a mere global."""
        of_events, of_traces = self._document.globals["event"], self._document.globals["trace"]
        inherited, defaults = {}, []
        for key in self.picker.keys_in_use():
            trace_key = None if key in (_NAME, _TIME) else key.removeprefix(_OF_THE_TRACE)
            if key not in of_events and trace_key in trace.attributes:
                inherited[key] = trace.attributes[trace_key]
            elif default := of_events.get(key, of_traces.get(trace_key or "")):
                inherited[key] = default
                defaults += [key] if key != _LIFECYCLE else []
        return inherited, defaults

    def _take_default(self, event: Attributes, key: str, line: int) -> None:
        """A global declares that every event has the key. Its value is only a placeholder."""
        message = f"this event has no '{key}'"
        if key not in self.picker.keys_of("port"):
            message += f", and takes the global's value '{event[key][:60]}'"
            self._log.warn(f"global {key}", message, line)
        elif self._log.layout.ignore_unknown:
            event.update(dict.fromkeys(self.picker.keys_of("port"), ""))
        else:
            message += f": the global's value '{event[key][:60]}' is not taken as its port"
            raise self._log.error(message, line, "--ignore-unknown skips such events")


def _keys_in(classifier: str, known: KeyIndex) -> list[str]:
    """The keys of a classifier. Unquoted words form the longest key that the log has."""
    if classifier in known:
        return [classifier]
    words = [quoted or bare for quoted, bare in re.findall(r"'([^']*)'|(\S+)", classifier)]
    keys, start = [], 0
    while start < len(words):
        ends = range(min(len(words), start + _MOST_WORDS_IN_A_KEY), start, -1)
        end = next((end for end in ends if " ".join(words[start:end]) in known), start + 1)
        keys.append(" ".join(words[start:end]))
        start = end
    return keys
