"""Matches the names of types, ports and values, as people and logs write them, to a model's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from math import prod
from typing import NamedTuple

from foeil_smt.logic.system import System
from foeil_smt.support.errors import Place, TraceError, did_you_mean, suggest
from foeil_smt.traces.moments import whole_number
from foeil_smt.traces.signatures import Parameter, Signatures

_WRITTEN = re.compile(r"(?:([^\s\[\].]+)\s*(?:\[(.*)\])?\s*\.\s*)?([^\s\[\].]+)")
_WITH_VALUES = re.compile(r"([^\[]*(?:\[[^\[\]]*\]\s*\.[^\[]*)?)\[(.*)\]")
_TRUTH_VALUES = ("false", "true")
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


class Argument(NamedTuple):
    """A port's value that is an instance. Its number, times `stride`, adds to the port's."""

    instance: tuple[str, str]
    parameter: str
    stride: int


class Party(NamedTuple):
    """A port whose instances are still as the log wrote them, since a name's number is per case."""

    instance: tuple[str, str]
    """Its type, and its name, its number or nothing."""
    port: str
    base: int
    stride: int
    offset: int
    """Instance i has its ports from `base + i * stride`, and this one `offset` further."""
    arguments: tuple[Argument, ...]


class _Family(NamedTuple):
    """A port without its values."""

    type: str
    instance: str
    name: str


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
        """The model's name for a written one. If `loosely`, punctuation counts as a space."""
        name = _tidied(written)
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
    """Reads a port: its type, its instance, its name and its values."""

    def __init__(self, system: System, warn: Callable[[str], None]) -> None:
        self._system = system
        self._warn = warn
        self.signatures = Signatures(system)
        self.types = Vocabulary(system.port_names, "component type", "types")
        self._any_port = Vocabulary([port for _, port in system.declarations], "port", "ports")
        self._ports: dict[str, Vocabulary] = {}
        self._labels: dict[tuple[str, ...], Vocabulary] = {}
        self._first_spelling: dict[tuple[str, str], str] = {}

    def in_cells(self, type_name: str, instance: str, port: str, values: Sequence[str]) -> Party:
        """The port of a row. Only `port` is needed, and it may be written out in full.

        `values` has a cell for each of `signatures.parameter_names`.
        """
        family, listed = self._family_and_values(type_name, instance, port.strip())
        if listed is None:
            cells = dict(zip(self.signatures.parameter_names, values, strict=True))
            listed = [cells[parameter.name] for parameter in self._parameters(family)]
        return self._party(family, listed)

    def knows(self, type_name: str, port: str) -> bool:
        """Whether these cells name a port, whatever its values."""
        with suppress(BadStep):
            return bool(self._family_and_values(type_name, "", port.strip()))
        return False

    def written(self, text: str) -> Party:
        """Reads `Type[1].port[values]`, where what leaves no doubt may be left out."""
        stem, listed = self._split(text.strip())
        if parts := _WRITTEN.fullmatch(stem):
            family = self._family(parts[1] or "", parts[2] or "", parts[3], loosely=False)
        elif re.fullmatch(r"[^\[\].]+", stem):
            family = self._family("", "", stem, loosely=False)
        else:
            raise BadStep(f"'{text[:60]}' is not a port", "write Type[1].port", text)
        return self._party(
            family, [""] * len(self._parameters(family)) if listed is None else listed
        )

    def _split(self, text: str) -> tuple[str, list[str] | None]:
        """A port without the values in its last brackets, and those."""
        parts = _WITH_VALUES.fullmatch(text) if self.signatures.ports else None
        return (parts[1].strip(), parts[2].split(",")) if parts else (text, None)

    def _parameters(self, family: _Family) -> list[Parameter]:
        return self.signatures.ports.get((family.type, family.name), [])

    def _family_and_values(
        self, type_name: str, instance: str, port: str
    ) -> tuple[_Family, list[str] | None]:
        """In a cell, brackets may also be part of a name, as in `Approve [manual]`."""
        stem, listed = self._split(port)
        if listed is not None:
            with suppress(UnknownName):
                family = self._family_in_cells(type_name.strip(), instance, stem)
                if self._parameters(family):
                    return family, listed
        return self._family_in_cells(type_name.strip(), instance, port), None

    def _family_in_cells(self, type_name: str, instance: str, port: str) -> _Family:
        parts = None if type_name else _WRITTEN.fullmatch(port)
        if parts and parts[1]:
            try:
                return self._family(parts[1], parts[2] or instance, parts[3], loosely=False)
            except UnknownName:
                if parts[2]:
                    raise
        return self._family(type_name, instance, port, loosely=True)

    def _family(self, type_name: str, instance: str, written: str, *, loosely: bool) -> _Family:
        declared = self._system.declarations
        if type_name:
            owner = self.types.match(type_name, loosely=loosely)
            if owner not in self._ports:
                own = [port for of_type, port in declared if of_type == owner]
                self._ports[owner] = Vocabulary(own, f"port of {owner}", f"ports of {owner}")
            port = self._ports[owner].match(written, loosely=loosely)
        else:
            port = self._any_port.match(written, loosely=loosely)
            owner, *others = [name for name in self._system.counts if (name, port) in declared]
            if others:
                hint = f"write {owner}[1].{port}, or give the component"
                raise BadStep(f"the port '{port}' belongs to several types", hint, written)
        spelling = _spelling(_tidied(written))
        if (first := self._first_spelling.setdefault((owner, port), spelling)) != spelling:
            self._warn(f"'{first[:60]}' and '{spelling[:60]}' are both read as {owner}.{port}")
        return _Family(owner, _tidied(instance), port)

    def _party(self, family: _Family, values: Sequence[str]) -> Party:
        """The ports of a family are consecutive, and the last parameter changes fastest."""
        parameters = self._parameters(family)
        form = (
            f"{family.name}[{','.join(p.name for p in parameters)}]" if parameters else family.name
        )
        if len(values) != len(parameters):
            due = f"{len(parameters) or 'no'} value{'s' * (len(parameters) != 1)}"
            message = f"the port '{family.name}' takes {due}, not {len(values)}"
            raise BadStep(message, f"write {form}", family.name)
        position, stride = 0, prod(len(parameter.numbers) for parameter in parameters)
        arguments = []
        for parameter, text in zip(parameters, map(_tidied, values), strict=True):
            if not text:
                hint = f"write {form}, or give a column or attribute '{parameter.name}'"
                hint += "; no instance is written 'none'" * ("none" in parameter.labels)
                message = f"the port '{family.name}' has no value for '{parameter.name}'"
                raise BadStep(message, hint, family.name)
            stride //= len(parameter.numbers) or 1
            value = self._value(text, parameter, family.name)
            if isinstance(value, tuple):
                arguments.append(Argument(value, parameter.name, stride))
            position += stride * (
                (value if isinstance(value, int) else 0) - parameter.numbers.start
            )
        first = self._system.family(family.type, 1, family.name).start
        own = self._system.siblings(first)
        offset, who = first - own.start + position, (family.type, family.instance)
        return Party(who, family.name, own.start - len(own), len(own), offset, tuple(arguments))

    def _value(self, text: str, parameter: Parameter, port: str) -> int | tuple[str, str]:
        """A value's number, or else an instance's type and what the log calls it."""
        name, numbers, labels, of_type = parameter
        if of_type:
            if text.casefold() not in ("none", "null"):
                in_full = text.startswith(f"{of_type}[") and text.endswith("]")
                return of_type, text[len(of_type) + 1 : -1].strip() if in_full else text
            if 0 in numbers:
                return 0
        elif labels == _TRUTH_VALUES and text in ("0", "1"):
            return int(text)
        elif labels:
            if labels not in self._labels:
                self._labels[labels] = Vocabulary(labels, "value", "values")
            with suppress(UnknownName):
                return labels.index(self._labels[labels].match(text, loosely=True))
        elif (number := _integer(text)) is not None and number in numbers:
            return number
        names = "{" + ", ".join(labels[:12]) + ", ..." * (len(labels) > 12) + "}"
        due = of_type or (names if labels else f"{numbers.start}..{numbers.stop - 1}")
        message = f"'{text[:60]}' is no value of '{name}' in the port '{port}': its type is {due}"
        raise BadStep(message, did_you_mean(text, labels), text)


def _tidied(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())


def _integer(text: str) -> int | None:
    digits = text.lstrip("-−")
    signs = len(text) - len(digits)
    size = int(digits) if digits.isdecimal() and len(digits) < 1000 else whole_number(digits)
    return None if size is None or signs > 1 else -size if signs else size
