"""Text in from files as people save them, and out to files whole or not at all."""

from __future__ import annotations

import codecs
import io
import os
import re
import select
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from foeil_smt.errors import Place, UsageError

_CHUNK = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
_LINE_END = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
# Byte-order marks (joined files have them inside), zero-width spaces and the DOS end of file.
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")


def tidy(text: str) -> str:
    """One form for line ends and accents, without invisible marks."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    if os.path.isdir(path):
        raise UsageError(f"cannot read {path}: it is a folder (directory), not a file")
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read {path}: {_cause(error)}") from None
    with stream:
        yield stream


def text_chunks(
    stream: BinaryIO, name: str, keep_going: Callable[[], None] = lambda: None
) -> Iterator[str]:
    """The text of a stream, piece by piece, with plain line ends and no invisible marks.

    `keep_going` is called between pieces and while a pipe is silent, and may raise.
    """
    line = 1
    for text in _decoded(lambda: _read_chunk(stream, keep_going), name):
        if control := _CONTROL.search(text):
            place = Place(name, line + text.count("\n", 0, control.start()))
            raise UsageError(
                f"this is a binary file, not text: it has the byte {ord(control[0]):#04x}", place
            )
        line += text.count("\n")
        yield _INVISIBLE.sub("", text)


def lines_of(chunks: Iterable[str]) -> Iterator[str]:
    pending: list[str] = []
    for chunk in chunks:
        pending.append(chunk)
        if "\n" in chunk:
            *lines, rest = "".join(pending).split("\n")
            pending = [rest]
            yield from lines
    if last := "".join(pending):
        yield last


def _read_chunk(stream: BinaryIO, keep_going: Callable[[], None]) -> bytes:
    keep_going()
    if os.name != "posix" or not isinstance(stream, io.BufferedReader) or stream.seekable():
        return stream.read(_CHUNK)
    chunk = b""
    while len(chunk) < _CHUNK:
        if select.select([stream], [], [], 0.1)[0]:
            if not (piece := stream.read1(_CHUNK)):
                break
            chunk += piece
        keep_going()
    return chunk


def _decoded(read: Callable[[], bytes], name: str) -> Iterator[str]:
    try:
        chunk = read()
        wide = _wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(wide or "utf-8")(
            "strict" if wide else "surrogateescape"
        )

        def decode(chunk: bytes, final: bool) -> str:
            return _NOT_UTF_8.sub(_as_windows_1252, decoder.decode(chunk, final))

        held = ""
        while chunk:
            text = held + decode(chunk, False)
            # A line end may straddle two chunks.
            body = text.rstrip("\r")
            held = text[len(body) :]
            yield _LINE_END.sub("\n", body)
            chunk = read()
        yield _LINE_END.sub("\n", held + decode(b"", True))
    except UnicodeError:
        raise UsageError(
            f"cannot read {name}: it is binary, or text in an unknown encoding",
            hint="save it as UTF-8",
        ) from None
    except OSError as error:
        raise UsageError(f"cannot read {name}: {_cause(error)}") from None


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def check_writable(path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> None:
    """Refuse an output path before the work that it would receive is done."""
    if os.path.isdir(path):
        raise UsageError(f"cannot write {path}: it is a folder (directory)")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise UsageError(f"cannot write {path}: its folder does not exist")
    for source in inputs:
        with suppress(OSError):
            if os.path.samefile(source, path):
                raise UsageError(
                    f"will not overwrite {path}: it is an input", hint="choose another path"
                )


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    check_writable(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe must not be replaced by a file.
            Path(path).write_text(text, encoding="utf-8")
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write {path}: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
