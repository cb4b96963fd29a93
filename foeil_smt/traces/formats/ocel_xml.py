"""The objects and events of OCEL 2.0 and OCEL 1.0 in XML."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from foeil_smt.traces.attributes import Attributes
from foeil_smt.traces.formats.ocel import Event, Object
from foeil_smt.traces.formats.xml_reader import XmlReader
from foeil_smt.traces.log import Log

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_TELLTALE = re.compile(
    r"<(?:\w+:)?(?:(?P<xes>trace|event)|events|objects|(?:object|event)-types)[\s>/]"
    r"""|<global\s+scope=["']object|<list\s+key=["'](?:ocel:)?attribute-names"""
)
# How many elements are open around an event or an object: the root, and the list of them.
_DEPTH = 2


def is_ocel(head: str) -> bool:
    """Tells OCEL from XES, whose root is <log> too, by the first tag that only one has."""
    telltale = _TELLTALE.search(_COMMENT.sub("", head))
    return telltale is not None and not telltale["xes"]


@dataclass
class _Entry:
    """An event or an object, while it is open."""

    line: int
    fields: Attributes
    objects: list[str] = field(default_factory=list)
    attributes: Attributes = field(default_factory=dict)


class OcelDocument(XmlReader[Object | Event]):
    """OCEL 2.0 has an entry's fields in its tag, and OCEL 1.0 in children with keys, as XES has."""

    ROOTS = ("log", "ocel")

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self._text: list[str] = []

    def started(self, tag: str, given: Attributes) -> Any:
        depth = len(self.open)
        if depth == _DEPTH and self.open[-1][0] == f"{tag}s" and tag in ("event", "object"):
            return _Entry(self.line, given)
        entry = self.open[_DEPTH][1] if depth > _DEPTH else None
        if entry is None:
            return None
        within, key = self.open[-1][1], given.get("key", "").removeprefix("ocel:")
        if depth == _DEPTH + 1 and key in ("omap", "vmap"):
            return key
        if within is entry and key:
            entry.fields[key] = given.get("value", "")
        elif within == "omap":
            entry.objects.append(given.get("value", ""))
        elif within == "vmap":
            entry.attributes[given.get("key", "")] = given.get("value", "")
        elif "object-id" in given:
            entry.objects.append(given["object-id"])
        elif self.open[-1][0] == "objects":
            message = f"this <{tag}> has no 'object-id', which OCEL requires"
            raise self.log.error(message, self.line)
        elif tag == "attribute":
            self._text = [given.get("value", "")]
            self.parser.CharacterDataHandler = self._text.append
            return given.get("name", "")
        return None

    def ended(self, tag: str, own: Any) -> None:
        if tag == "attribute":
            self.parser.CharacterDataHandler = None
            self.open[_DEPTH][1].attributes[own] = "".join(self._text)
        elif isinstance(own, _Entry):
            fields = own.fields
            name, kind = fields.get("id", ""), fields.get("activity", fields.get("type", ""))
            if tag == "object":
                self.ready.append(Object(own.line, name, kind))
            else:
                time = fields.get("time", fields.get("timestamp", ""))
                self.ready.append(Event(own.line, name, kind, time, own.objects, own.attributes))
