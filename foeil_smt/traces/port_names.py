"""The names of types and ports as people and logs write them, matched to those of a system."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from foeil_smt.logic.system import System
from foeil_smt.support.errors import Place, TraceError, suggest

_WRITTEN = re.compile(r"(?:([^\s\[\].]+)\s*(?:\[(.*)\])?\s*\.\s*)?([^\s\[\].]+)")
_SPACE_OR_HYPHEN = re.compile(r"[\s\-\u2010-\u2015]")


class BadStep(Exception):
    """A fault in one step. The reader that catches it knows the place."""

    def __init__(self, message: str, hint: str | None = None, culprit: str = "") -> None:
        self.message, self._hint, self.culprit = message, hint, culprit

    @property
    def hint(self) -> str | None:
        return self._hint

    def at(self, file: str, line: int, text: str = "") -> TraceError:
        column = text.find(self.culprit) + 1 if self.culprit else 0
        return TraceError(self.message, Place(file, line, column or None, text), self.hint)


class UnknownName(BadStep):
    """What `--ignore-unknown` skips. Its hint is slow to find, so that waits until it is shown."""

    def __init__(self, message: str, written: str, suggestion: Callable[[], str]) -> None:
        super().__init__(message, None, written)
        self._suggestion = suggestion

    @property
    def hint(self) -> str:
        return f"{self._suggestion()} (--ignore-unknown skips what the model has no port for)"


class Party(NamedTuple):
    """A port whose instance is still as the log wrote it, since a name's number is per case."""

    instance: tuple[str, str]
    """Its type, and its name, its number or nothing."""
    port: str
    base: int
    stride: int
    offset: int
    """Instance i has its ports from `base + i * stride`, and this one `offset` further."""


def _underscored(name: str) -> str:
    return _SPACE_OR_HYPHEN.sub("_", name)


def _spelling(name: str) -> str:
    return _underscored(name).casefold()


def _bare_words(name: str) -> str:
    kept = [
        c if f"a{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name).casefold()
    ]
    return "_".join(filter(None, "".join(kept).split("_")))


class Vocabulary:
    """Matches a name exactly if it can, and then ever more loosely."""

    _FORMS: tuple[Callable[[str], str], ...] = (str, _underscored, _spelling, _bare_words)

    def __init__(self, names: Iterable[str], what: str, plural: str) -> None:
        self._names, self._what, self._plural = list(dict.fromkeys(names)), what, plural
        self._by_form: list[dict[str, list[str]]] = [{} for _ in self._FORMS]
        for form, table in zip(self._FORMS, self._by_form, strict=True):
            for name in self._names:
                table.setdefault(form(name), []).append(name)

    def match(self, written: str, *, loosely: bool) -> str:
        """If `loosely`, punctuation counts as a gap between words."""
        name = unicodedata.normalize("NFC", written.strip())
        for form, table in zip(self._FORMS[: 3 + loosely], self._by_form, strict=False):
            alike = table.get(form(name), []) if name else []
            if len(alike) > 1:
                message = f"'{name}' is ambiguous: it could be {' or '.join(alike)}"
                raise BadStep(message, "match the model's spelling and letter case", written)
            if alike:
                return alike[0]
        raise UnknownName(
            f"unknown {self._what}: '{name[:60]}'",
            written,
            lambda: suggest(_underscored(name), self._names, self._plural),
        )


class PortNames:
    def __init__(self, system: System, warn: Callable[[str], None]) -> None:
        self._system = system
        self._warn = warn
        self.types = Vocabulary(system.port_names, "component type", "types")
        self._any_port = Vocabulary([port for _, port in system.declarations], "port", "ports")
        self._ports: dict[str, Vocabulary] = {}
        self._first_spelling: dict[tuple[str, str], str] = {}
        self.parameters: list[str] = []

    def in_cells(
        self, type_name: str, instance: str, port_name: str, values: tuple[str, ...] = ()
    ) -> Party:
        """The port of a row. Only `port_name` is needed, and it may be written out in full."""
        type_name, instance, port_name = type_name.strip(), instance.strip(), port_name.strip()
        parts = None if type_name else _WRITTEN.fullmatch(port_name)
        if parts and parts[1]:
            try:
                return self._party(parts[1], parts[2] or instance, parts[3], loosely=False)
            except UnknownName:
                if parts[2]:
                    raise
        return self._party(type_name, instance, port_name, loosely=True)

    def written(self, text: str) -> Party:
        """`Type[1].port`, or `Type.port` or `port` where that leaves no doubt."""
        parts = _WRITTEN.fullmatch(text.strip())
        if parts:
            return self._party(parts[1] or "", parts[2] or "", parts[3], loosely=False)
        if re.fullmatch(r"[^\[\].]+", text) and text.strip():
            return self._party("", "", text, loosely=False)
        raise BadStep(f"'{text[:60]}' is not a port", "write Type[1].port", text)

    def _party(self, type_name: str, instance: str, written: str, *, loosely: bool) -> Party:
        system = self._system
        if type_name:
            owner = self.types.match(type_name, loosely=loosely)
            if owner not in self._ports:
                whose = f"port of {owner}", f"ports of {owner}"
                self._ports[owner] = Vocabulary(system.port_names[owner], *whose)
            port = self._ports[owner].match(written, loosely=loosely)
        else:
            port = self._any_port.match(written, loosely=loosely)
            owner, *others = [t for t, ports in system.port_names.items() if port in ports]
            if others:
                hint = f"write {owner}[1].{port}, or give the component"
                raise BadStep(f"the port '{port}' belongs to several types", hint, written)
        spelling = _spelling(unicodedata.normalize("NFC", written.strip()))
        if (first := self._first_spelling.setdefault((owner, port), spelling)) != spelling:
            self._warn(f"'{first[:60]}' and '{spelling[:60]}' are both read as {owner}.{port}")
        stride, offset = len(system.port_names[owner]), system.port_names[owner].index(port)
        who = owner, unicodedata.normalize("NFC", instance.strip())
        return Party(who, port, system.port(owner, 1, port) - offset - stride, stride, offset)
