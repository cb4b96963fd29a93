"""The objects and events of OCEL 2.0 and OCEL 1.0 in JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from foeil_smt.traces.formats.json_scanner import Scanner, as_text
from foeil_smt.traces.formats.ocel import Event, Object
from foeil_smt.traces.log import Log

_LISTS = ("events", "objects", "eventTypes", "objectTypes")
_VERSION_1 = "ocel:"


def starts_ocel(key: str, scanner: Scanner) -> bool:
    """Whether a member of the outermost object shows it to be OCEL."""
    return key.startswith(_VERSION_1) or (key in _LISTS and scanner.peek() == "[")


def json_entries(scanner: Scanner, keys: Iterable[str], log: Log) -> Iterator[Object | Event]:
    """`keys` moves the scanner to the value of each member of the outermost object."""
    seen = set()
    for key in keys:
        part, is_version_1 = key.removeprefix(_VERSION_1), key.startswith(_VERSION_1)
        if part not in ("events", "objects") or scanner.peek() not in ("[", "{"):
            scanner.skip()
            continue
        seen.add(part)
        for line, name, entry in _members(scanner, log):
            if part == "objects":
                yield Object(line, name, as_text(entry.get("ocel:type", entry.get("type"))))
            elif is_version_1:
                yield _event_of_version_1(line, name, entry, log)
            else:
                yield _event(line, name, entry, log)
    for part in ("events", "objects"):
        if part not in seen:
            raise scanner.error(f"this is no OCEL log: it has no list of '{part}'")
    scanner.expect_end()


def _members(scanner: Scanner, log: Log) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Each entry with its line and id. OCEL 1.0 has them by id, and OCEL 2.0 in a list."""
    for key in scanner.members() if scanner.peek() == "{" else scanner.items():
        scanner.peek()
        line, entry = scanner.line, scanner.value()
        if not isinstance(entry, dict):
            raise log.error("an event or object of OCEL must be a JSON object", line)
        yield line, key or as_text(entry.get("id", entry.get("ocel:id"))), entry


def _list(entry: dict[str, Any], key: str, line: int, log: Log) -> list[Any]:
    items = entry.get(key) or []
    if not isinstance(items, list):
        raise log.error(f"the '{key}' of an event must be a list", line)
    return items


def _event(line: int, name: str, entry: dict[str, Any], log: Log) -> Event:
    objects = [
        as_text(related.get("objectId")) if isinstance(related, dict) else ""
        for related in _list(entry, "relationships", line, log)
    ]
    if not all(objects):
        raise log.error("this relationship has no 'objectId', which OCEL requires", line)
    kind, time = as_text(entry.get("type")), as_text(entry.get("time"))
    return Event(
        line, name, kind, time, objects, _attributes(entry) if log.reads_attributes else {}
    )


def _attributes(entry: dict[str, Any]) -> dict[str, str]:
    """Those in an event's list of them, and those that some writers put beside its own fields."""
    listed = entry.get("attributes")
    return {key: as_text(value) for key, value in entry.items()} | {
        as_text(attribute.get("name")): as_text(attribute.get("value"))
        for attribute in (listed if isinstance(listed, list) else ())
        if isinstance(attribute, dict)
    }


def _event_of_version_1(line: int, name: str, entry: dict[str, Any], log: Log) -> Event:
    objects = [as_text(related) for related in _list(entry, "ocel:omap", line, log)]
    values = entry.get("ocel:vmap")
    attributes = {k: as_text(v) for k, v in values.items()} if isinstance(values, dict) else {}
    kind, time = as_text(entry.get("ocel:activity")), as_text(entry.get("ocel:timestamp"))
    return Event(line, name, kind, time, objects, attributes)
