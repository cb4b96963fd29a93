"""Picks, from events that are bags of attributes, what a table would have in its columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from foeil_smt.support.errors import suggest
from foeil_smt.traces.columns import KeyIndex, wanted_columns
from foeil_smt.traces.log import Log
from foeil_smt.traces.records import FIELDS

Attributes = dict[str, str]


class Picker:
    """With no header to go by, a name is matched to the keys that were seen so far.

    `usual` names the attribute of each field that the user need not name. `expand` gives the keys
    that a name stands for in this format, if it is no key itself.
    """

    def __init__(
        self, log: Log, usual: Mapping[str, str], expand: Callable[[str], list[str]] | None = None
    ) -> None:
        self._log, self._expand = log, expand
        self._given = {field: name for field, name in wanted_columns(log.layout).items() if name}
        self.named = {**usual, **self._given}
        self.known = KeyIndex()
        self._keys: dict[str, list[str]] = {}
        self._missing: set[str] = set()
        self._resolve()

    def rename(self, field: str, name: str) -> None:
        self.named[field] = self._given[field] = name
        self._resolve()

    def learn(self, keys: Iterable[str]) -> None:
        if self.known.add(keys):
            self._resolve()

    def _resolve(self) -> None:
        log = self._log
        for name in (*self.named.values(), *log.selection.columns):
            keys = [self.known.find(part) for part in self._parts(name)]
            self._keys[name] = [key for key in keys if key is not None]
            if None in keys:
                self._missing.add(name)
            else:
                self._missing.discard(name)
        self._of_fields = [self.keys_of(field) for field in FIELDS]
        self._of_selection = [self._keys[name] for name in log.selection.columns]
        self._of_values = [self.known.find(name) for name in log.ports.signatures.parameter_names]

    def _parts(self, name: str) -> list[str]:
        """`Activity+Transition` stands for two keys, unless one is called that."""
        if self.known.find(name) is None and self._expand and (keys := self._expand(name)):
            return keys
        return [name] if self.known.find(name, loosely=False) is not None else name.split("+")

    def keys_of(self, field: str) -> list[str]:
        return self._keys[self.named[field]] if field in self.named else []

    def keys_in_use(self) -> list[str]:
        named = [key for keys in self._keys.values() for key in keys]
        return named + [key for key in self._of_values if key is not None]

    def keeps(self, event: Attributes) -> bool:
        keys = self._of_selection
        return not keys or self._log.selection.keeps(tuple(_cells(event, keys)))

    def fields(self, event: Attributes) -> list[str]:
        """The cells of `FIELDS`."""
        return _cells(event, self._of_fields)

    def values(self, event: Attributes) -> tuple[str, ...]:
        """The attributes that are named like the parameters of the model's ports."""
        return tuple(["" if key is None else event.get(key, "") for key in self._of_values])

    def require(self, names: Iterable[str], line: int) -> None:
        for name in names:
            if name in self._missing:
                hint = suggest(name, self.known, "attributes")
                raise self._log.error(f"the events have no attribute '{name}'", line, hint)

    def require_all_given(self) -> None:
        """At the end of a log, checks that each attribute that the user named was there."""
        if any(self.known):
            self.require([*self._given.values(), *self._log.selection.columns], 1)


def _cells(event: Attributes, keys_of_each: Sequence[Sequence[str]]) -> list[str]:
    return [
        event.get(keys[0], "") if len(keys) == 1 else " ".join([event.get(k, "") for k in keys])
        for keys in keys_of_each
    ]
