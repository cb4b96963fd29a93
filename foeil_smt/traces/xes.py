"""XES logs (IEEE 1849): a trace is a case, and the attributes of its events are the columns."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NoReturn
from xml.parsers import expat

from foeil_smt.support.errors import suggest
from foeil_smt.support.limits import MAX_NESTING
from foeil_smt.traces.cases import Batch
from foeil_smt.traces.columns import joined, matching, wanted_columns
from foeil_smt.traces.log import Log
from foeil_smt.traces.records import FIELDS, Assembler, Record

_NAME, _TIME, _LIFECYCLE = "concept:name", "time:timestamp", "lifecycle:transition"
_OTHER_ROOTS = {"workflowlog": "MXML", "html": "HTML", "pnml": "PNML", "definitions": "BPMN"}
_OCEL_PARTS = ("object-types", "event-types", "objects", "events")
# A trace's attributes may follow its events, so these wait for its end, within reason.
_MOST_EVENTS_HELD = 5000

_Attributes = dict[str, str]


class _Trace:
    """Events that stand in no trace have the number 0."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.attributes: _Attributes = {}


_Events = tuple[_Trace, list[tuple[int, _Attributes]]]


def xes_batches(chunks: Iterable[str], first_line: int, log: Log) -> Iterator[Batch]:
    document = _Document(log, first_line)
    stretches = document.read(chunks)
    fields = _Fields(document, log)
    assembler = Assembler(log, {"case": _NAME} | fields.named)
    log.instances.foreign = True
    if log.layout.case:
        yield from assembler.take(chain.from_iterable(map(fields.records, stretches)))
    else:
        for trace, own in groupby(stretches, itemgetter(0)):
            case = assembler.begin(trace.attributes.get(_NAME) or str(trace.number))
            for batch in assembler.take(chain.from_iterable(map(fields.records, own))):
                case.name = trace.attributes.get(_NAME) or case.name
                yield batch
    fields.check_all_found()


class _Document:
    """Keeps the attributes of traces and events, but not those nested in other attributes."""

    def __init__(self, log: Log, first_line: int) -> None:
        self._log, self._lines_before = log, first_line - 1
        self.defaults: dict[str, _Attributes] = {"event": {}, "trace": {}}
        self.classifiers: dict[str, str] = {}
        self._open: list[tuple[str, _Attributes | None]] = []
        self._trace, self._traces = _Trace(0), 0
        self._events: list[tuple[int, _Attributes]] = []
        self._ready: list[_Events] = []
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def read(self, chunks: Iterable[str]) -> Iterator[_Events]:
        held: list[str] = []
        size = fed = 0
        for chunk in chain(chunks, [None]):
            held.append(chunk or "")
            size += len(chunk or "")
            # Expat starts a huge tag over at each piece, so pieces grow while it makes no headway.
            if chunk is None or size >= fed - self._parser.CurrentByteIndex:
                text = "".join(held)
                self._feed(text, last=chunk is None)
                held, size, fed = [], 0, fed + len(text)
                ready, self._ready = self._ready, []
                yield from ready

    def _feed(self, text: str, *, last: bool) -> None:
        try:
            self._parser.Parse(text, last)
        except expat.ExpatError as error:
            fault = expat.ErrorString(error.code)
            if last and self._open:
                fault = f"it is cut off inside <{self._open[-1][0]}>"
            line = self._lines_before + error.lineno
            raise self._log.error(f"invalid XML: {fault}", line) from None

    @property
    def _line(self) -> int:
        return self._lines_before + self._parser.CurrentLineNumber

    def _refuse_entity(self, name: str, *_: Any) -> NoReturn:
        hint = "XES needs none, and an entity can swell without limit or read other files"
        message = f"XML with entity declarations is refused: this has '{name[:60]}'"
        raise self._log.error(message, self._line, hint)

    def _start(self, tag: str, given: _Attributes) -> None:
        opened = self._open
        own: _Attributes | None = None
        tag = tag.rpartition(":")[2]
        if not opened:
            if tag != "log":
                kind = _OTHER_ROOTS.get(tag.lower(), f"XML with the root <{tag[:60]}> and not XES")
                raise self._log.unsupported(kind)
        elif "key" in given:
            if (parent := opened[-1][1]) is not None:
                # A global's date is a dummy, and would seem to run backwards.
                dummy = tag == "date" and opened[-1][0] == "global"
                parent[given["key"]] = "" if dummy else given.get("value", "")
        elif tag == "event" and opened[-1][0] in ("trace", "log"):
            own = {}
            self._events.append((self._line, own))
        elif len(opened) == 1:
            own = self._start_in_log(tag, given)
        opened.append((tag, own))
        if len(opened) > MAX_NESTING:
            message = f"the XML is nested past the limit of {MAX_NESTING} deep"
            raise self._log.error(message, self._line)

    def _start_in_log(self, tag: str, given: _Attributes) -> _Attributes | None:
        if tag in _OCEL_PARTS:
            raise self._log.unsupported("OCEL in XML", "export it as OCEL 2.0 JSON")
        if tag == "classifier":
            self.classifiers[given.get("name", "")] = given.get("keys", "")
        elif tag == "trace":
            self._hand_over(even_if_empty=False)
            self._traces += 1
            self._trace = _Trace(self._traces)
            return self._trace.attributes
        return self.defaults.get(given.get("scope", "event")) if tag == "global" else None

    def _end(self, _tag: str) -> None:
        tag, own = self._open.pop()
        if own is not None and tag == "trace":
            self._hand_over(even_if_empty=True)
            self._trace = _Trace(0)
        elif not self._open or (tag == "event" and len(self._events) >= _MOST_EVENTS_HELD):
            self._hand_over(even_if_empty=False)

    def _hand_over(self, *, even_if_empty: bool) -> None:
        if self._events or even_if_empty:
            self._ready.append((self._trace, self._events))
            self._events = []


class _Fields:
    """Picks from each event the attributes that serve as its fields."""

    def __init__(self, document: _Document, log: Log) -> None:
        self._document, self._log = document, log
        self._given = {f: name for f, name in wanted_columns(log.layout).items() if name}
        self.named = {"port": _NAME, "time": _TIME} | self._given
        self._known: dict[str, None] = {}
        self._keys: list[list[str]] = []
        self._found: set[str] = set()
        self._transitions: set[str] = set()

    def records(self, stretch: _Events) -> Iterator[Record]:
        (trace, events), defaults = stretch, self._document.defaults
        if not trace.number and not self._log.layout.case:
            hint = "name the attribute that tells the cases apart with --case"
            raise self._log.error("this event stands in no trace", events[0][0], hint)
        of_trace = defaults["trace"] | trace.attributes
        inherited = {key: value for key, value in of_trace.items() if key not in (_NAME, _TIME)}
        inherited |= defaults["event"] | {f"case:{key}": value for key, value in of_trace.items()}
        self._learn(chain(inherited, *[attributes for _, attributes in events]))
        for field in ("port", "case", "step") if events else ():
            if field in self.named and field not in self._found:
                self._refuse(field, events[0][0])
        for line, own in events:
            attributes = inherited | own
            cells = [
                attributes.get(keys[0], "")
                if len(keys) == 1
                else " ".join([attributes.get(key, "") for key in keys])
                for keys in self._keys
            ]
            if _LIFECYCLE in own and own[_LIFECYCLE] not in self._transitions:
                self._note_transition(own[_LIFECYCLE], line)
            yield line, 0, cells, ()

    def _learn(self, keys: Iterable[str]) -> None:
        """A name is matched to the keys that were seen so far, as XES has no header."""
        count = len(self._known)
        self._known |= dict.fromkeys(keys)
        if len(self._known) > count or not self._keys:
            self._keys = [self._resolve(field) for field in FIELDS]

    def _resolve(self, field: str) -> list[str]:
        name, known = self.named.get(field), list(self._known)
        if name is None:
            return []
        # An event's name is its activity, so as a case this can only mean its trace's.
        parts = joined(f"case:{name}" if field == "case" and name == _NAME else name, known)
        classifiers = list(self._document.classifiers)
        if not matching(name, known) and (found := matching(name, classifiers)):
            keys = self._document.classifiers[classifiers[found[0]]]
            quoted = [a or b for a, b in re.findall(r"'([^']*)'|(\S+)", keys)]
            parts = [keys] if keys in known else quoted
        matches = [matching(part, known) for part in parts]
        if all(matches):
            self._found.add(field)
        return [known[match[0]] for match in matches if match]

    def _note_transition(self, transition: str, line: int) -> None:
        before = {known.casefold() for known in self._transitions}
        self._transitions |= {transition} if len(self._transitions) < 100 else set()
        used = any(_LIFECYCLE in keys for keys in self._keys)
        if before and transition.casefold() not in before and not used:
            message = "the events have several lifecycle transitions, and each is read as a step"
            option = shlex.quote(f"port={self.named['port']}+{_LIFECYCLE}")
            self._log.warn(
                "lifecycle", message, line, f"to tell them apart, give --columns {option}"
            )

    def check_all_found(self) -> None:
        for field in self._given:
            if self._keys and field not in self._found:
                self._refuse(field, 1)

    def _refuse(self, field: str, line: int) -> NoReturn:
        hint = suggest(self.named[field], self._known, "attributes")
        raise self._log.error(f"the events have no attribute '{self.named[field]}'", line, hint)
