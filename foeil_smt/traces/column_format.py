"""Decides from all the cells of a column how its numbers or times are written."""

from __future__ import annotations

from typing import Any, NamedTuple

from foeil_smt.traces.moments import (
    COMMA,
    EITHER_MARK,
    OFFSET,
    YEAR_FIRST,
    ZONE_HOURS,
    Keys,
    moment,
)

_DATE_READINGS = ("the month first", "the day first", "the year first")
_NUMBER_READINGS = ("a decimal point", "a decimal comma", "either decimal mark")
_ZONES_OF_SEVERAL_COUNTRIES = ("cst", "cdt", "bst")


class Unreadable(Exception):
    """A cell does not fit its column. The argument says why."""


class Reading(NamedTuple):
    """One way to read a column: where its keys stand in `Keys`, and how a message calls it."""

    position: int
    name: str


class ColumnFormat:
    """Each cell rules out the readings on which it is impossible, such as a 13th month.

    A semicolon as the table's `delimiter` suggests a decimal comma.
    """

    def __init__(self, delimiter: str = "") -> None:
        self.zone_doubt = ""
        """What a user should be told about the zones so far."""
        self._prefers_comma = delimiter == ";"
        self._kind = ""
        self._possible = [0, 1, 2]
        self._zones: list[str] = []
        self._has_commas = False
        self._extremes: list[list[Any]] = []

    def keys(self, text: str) -> Keys:
        """Takes a cell into account, and gives its key on each reading."""
        found = moment(text)
        if found is None:
            fault = f"'{text[:60]}' is neither a number nor a time"
            raise Unreadable(fault if text.strip() else "it is empty")
        kind, keys, zone = found
        self._kind = self._kind or kind
        possible = self._possible
        if None in keys:
            possible = [reading for reading in possible if keys[reading] is not None]
        if kind != self._kind or not possible:
            above = "times" if self._kind == "time of day" else f"{self._kind}s"
            raise Unreadable(f"'{text}' is not written like the {above} above")
        self._possible = possible
        if zone not in self._zones:
            self._add_zone(zone)
        if kind == "number":
            self._has_commas |= "," in text
        elif YEAR_FIRST in possible and keys[0] != keys[YEAR_FIRST]:
            self._widen_spans(keys)
        return keys

    def _add_zone(self, zone: str) -> None:
        """A zone's offset matters only beside another zone."""
        zones = [*self._zones, zone]
        for name in zones if self._zones else ():
            if name not in ("", OFFSET, *ZONE_HOURS):
                raise Unreadable(f"the zones differ, and the offset of '{name.upper()}' is unknown")
            if not name:
                self.zone_doubt = (
                    "some times have a zone and some have none: those are taken as UTC"
                )
            elif name in _ZONES_OF_SEVERAL_COUNTRIES and not self.zone_doubt:
                self.zone_doubt = (
                    f"{name.upper()} names several zones, and is taken as UTC{ZONE_HOURS[name]:+}"
                )
        self._zones = zones

    def _widen_spans(self, keys: tuple[Any, ...]) -> None:
        self._extremes = self._extremes or [[key, key] for key in keys]
        for reading in self._possible:
            least, most = self._extremes[reading]
            self._extremes[reading] = [min(least, keys[reading]), max(most, keys[reading])]

    def _span(self, reading: int) -> Any:
        return self._extremes[reading][1] - self._extremes[reading][0] if self._extremes else 0

    def readings(self) -> tuple[list[Reading], list[Reading]]:
        """The likely readings, of which none is better than another, and the unlikely ones.

        A log that covers days with the year first covers decades with the year last.
        """
        possible = self._possible
        if self._kind == "number":
            possible = [reading for reading in possible if reading != EITHER_MARK] or possible
            usual = COMMA if self._prefers_comma and COMMA in possible else possible[0]
            likely = possible if self._has_commas else [usual]
        else:
            likely = [reading for reading in possible if reading != YEAR_FIRST]
            if YEAR_FIRST in possible and all(
                self._span(YEAR_FIRST) < self._span(r) for r in likely
            ):
                likely = [YEAR_FIRST]
        names = _NUMBER_READINGS if self._kind == "number" else _DATE_READINGS
        return (
            [Reading(reading, names[reading]) for reading in likely],
            [Reading(reading, names[reading]) for reading in possible if reading not in likely],
        )
