"""Puts a log's own names of instances in place of their numbers, in what is shown to the user."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from foeil_smt.traces.signatures import Signatures

_VARIABLE = re.compile(r"(.+)\[\d+\]\.(.+)")


class Renaming:
    """`names` has, for each type, its instances' names in the order of their numbers."""

    def __init__(self, names: Mapping[str, Sequence[str]], signatures: Signatures) -> None:
        self._names, self._signatures = names, signatures
        types = "|".join(map(re.escape, names))
        families = "|".join({re.escape(family): None for _, family in signatures.ports})
        owners = "|".join({re.escape(owner): None for owner, _ in signatures.ports})
        # Such as Node[2].vote[3,1], vote[3,1] or Node[2].
        self._pattern = re.compile(
            rf"(?<!\w)(?:(?P<owner>{owners or '(?!)'})\[(?P<index>\d+)\]\.)?"
            rf"(?P<family>{families or '(?!)'})\[(?P<values>[^\s\[\]]+)\]"
            rf"|(?<!\w)(?P<type>{types})\[(?P<number>\d+)\]"
        )

    def of(self, data: Any) -> Any:
        """Text, or JSON data with text in it."""
        if isinstance(data, dict):
            return {self.of(key): self._entry(key, value) for key, value in data.items()}
        if isinstance(data, list):
            return [self.of(item) for item in data]
        return self._pattern.sub(self._replacement, data) if isinstance(data, str) else data

    def _entry(self, key: str, value: Any) -> Any:
        """A variable's value may be an instance, as in {"Node[1].voted": "2"}."""
        variable = _VARIABLE.fullmatch(key) if isinstance(value, str) else None
        of_type = variable and self._signatures.variables.get((variable[1], variable[2]))
        return self._name(of_type, value) if of_type else self.of(value)

    def _name(self, of_type: str | None, index: str) -> str:
        names = self._names.get(of_type or "", ())
        return (
            names[int(index) - 1] if index.isdecimal() and 0 < int(index) <= len(names) else index
        )

    def _replacement(self, found: re.Match[str]) -> str:
        if found["type"]:
            return f"{found['type']}[{self._name(found['type'], found['number'])}]"
        owner, family, values = found["owner"], found["family"], found["values"].split(",")
        # Without its owner, a port's values are renamed if all ports of that name agree on them.
        types, *others = {
            tuple([parameter.instances_of for parameter in parameters])
            for key, parameters in self._signatures.ports.items()
            if key[1] == family and owner in (None, key[0])
        } or [()]
        if not others and len(types) == len(values):
            values = list(map(self._name, types, values))
        prefix = f"{owner}[{self._name(owner, found['index'])}]." if owner else ""
        return f"{prefix}{family}[{','.join(values)}]"
