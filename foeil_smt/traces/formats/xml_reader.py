"""Reads XML of any size with Expat, and refuses what could swell or read other files."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, Generic, NoReturn, TypeVar
from xml.parsers import expat

from foeil_smt.support.limits import MAX_NESTING
from foeil_smt.traces.formats.foreign import xml_format
from foeil_smt.traces.log import Log

T = TypeVar("T")


class XmlReader(ABC, Generic[T]):
    """A subclass is told of each element below the root, and puts what it finds in `ready`."""

    ROOTS: tuple[str, ...] = ("log",)

    def __init__(self, log: Log) -> None:
        self.log = log
        self.ready: list[T] = []
        self.open: list[tuple[str, Any]] = []
        """The tags around the element at hand, each with what `started` returned for it."""
        self.parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self._lines_before = 0

    @abstractmethod
    def started(self, tag: str, given: dict[str, str]) -> Any:
        """Takes a start tag. If it returns anything but None, `ended` is called with that."""

    @abstractmethod
    def ended(self, tag: str, own: Any) -> None:
        """Takes an end tag, the root's included."""

    @property
    def line(self) -> int:
        return self._lines_before + self.parser.CurrentLineNumber

    def read(self, head: str, rest: Iterable[str]) -> Iterator[T]:
        # Expat refuses anything before the declaration.
        document = head.lstrip()
        self._lines_before = head.count("\n", 0, len(head) - len(document))
        held: list[str] = []
        size = fed = 0
        for chunk in chain([document], rest, [None]):
            held.append(chunk or "")
            size += len(chunk or "")
            # Expat starts a huge tag over at each piece, so pieces grow while it makes no headway.
            if chunk is None or size >= fed - self.parser.CurrentByteIndex:
                text = "".join(held)
                self._feed(text, last=chunk is None)
                held, size, fed = [], 0, fed + len(text)
                ready, self.ready = self.ready, []
                yield from ready

    def _feed(self, text: str, *, last: bool) -> None:
        try:
            self.parser.Parse(text, last)
        except expat.ExpatError as error:
            fault = expat.ErrorString(error.code)
            if last and self.open:
                fault = f"it is cut off inside <{self.open[-1][0]}>"
            line = self._lines_before + error.lineno
            raise self.log.error(f"invalid XML: {fault}", line) from None

    def _refuse_entity(self, name: str, *_: Any) -> NoReturn:
        hint = "a log needs none, and an entity can swell without limit or read other files"
        message = f"XML with entity declarations is refused: this has '{name[:60]}'"
        raise self.log.error(message, self.line, hint)

    def _start(self, tag: str, given: dict[str, str]) -> None:
        tag, opened = tag.rpartition(":")[2], self.open
        if not opened and tag not in self.ROOTS:
            raise self.log.unsupported(xml_format(tag))
        opened.append((tag, self.started(tag, given) if opened else None))
        if len(opened) > MAX_NESTING:
            message = f"the XML is nested past the limit of {MAX_NESTING} deep"
            raise self.log.error(message, self.line)

    def _end(self, _tag: str) -> None:
        tag, own = self.open.pop()
        if own is not None or not self.open:
            self.ended(tag, own)
