"""Text in, from files as people save them."""

from __future__ import annotations

import codecs
import io
import os
import re
import select
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from foeil_smt.support.errors import Place, UsageError

CHUNK = 1 << 16
UNICODE_LINE_END = re.compile("[\x85\u2028\u2029]")
"""These end a line in a model or a text trace, but may stand inside a cell or a JSON string."""

SQLITE_MARK = b"SQLite format 3\0"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([-\w]+)""")
_BINARY_FORMATS = {
    rb"PK\x03\x04": "a zip archive or an Excel or OpenDocument file",
    rb"\xd0\xcf\x11\xe0": "an Excel 97 or other Office file",
    SQLITE_MARK: "an SQLite database",
    rb"(?s).{8}DUCK.\0": "a DuckDB database",
    rb"(?s).{1,2000}\n\x0cservice\.name\x12": "OTLP in Protocol Buffers (OTLP JSON is read)",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}M<\+\x1a": "a packet capture (pcap)",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0": "an Arrow file",
    rb"Obj\x01": "an Avro file",
    rb"ElfFile\0": "a Windows event log",
    rb"\x1f\x8b": "a gzip file",
    rb"BZh[1-9]1AY&SY": "a bzip2 file",
    rb"\xfd7zXZ\0": "an xz file",
    rb"\x28\xb5\x2f\xfd": "a Zstandard file",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s).{256}\0ustar": "a tar archive",
    rb"%PDF-": "a PDF file",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
}
_CONTROLS = "".join(map(chr, [*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)]))
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
# Windows reads the five bytes that its code page leaves open as Latin-1 does.
_WINDOWS_1252 = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}
_LINE_END = re.compile("\r\r\n|\r\n|\r")
# Byte-order marks (joined files have them inside), zero-width spaces and the DOS end of file.
_INVISIBLE = "\ufeff\u200b\u2060\x1a"
_MOST_FOR_SELECT = 1023
_SECONDS_OF_SILENCE = 0.1


def plain(text: str) -> str:
    """One form for the usual line ends, without invisible marks."""
    if "\r" in text:
        text = _LINE_END.sub("\n", text)
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text


def tidy(text: str) -> str:
    """Also one form for accents and for Unicode's line ends."""
    return unicodedata.normalize("NFC", UNICODE_LINE_END.sub("\n", plain(text)))


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    if os.path.isdir(path):
        raise UsageError(f"cannot read {path}: it is a folder (directory), not a file")
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read {path}: {cause_of(error)}") from None
    with stream:
        yield stream


def text_chunks(stream: BinaryIO, name: str, keep_going: Callable[[], None]) -> Iterator[str]:
    return decoded(byte_chunks(stream, name, keep_going), name)


def byte_chunks(stream: BinaryIO, name: str, keep_going: Callable[[], None]) -> Iterator[bytes]:
    """`keep_going` is called between pieces and while a pipe is silent, and may raise."""
    try:
        while chunk := _read_chunk(stream, keep_going):
            yield chunk
    except OSError as error:
        raise UsageError(f"cannot read {name}: {cause_of(error)}") from None


def _read_chunk(stream: BinaryIO, keep_going: Callable[[], None]) -> bytes:
    keep_going()
    if os.name != "posix" or not isinstance(stream, io.BufferedReader) or stream.seekable():
        return stream.read(CHUNK)
    chunk = b""
    while len(chunk) < CHUNK:
        if _is_ready(stream.fileno()):
            if not (piece := stream.read1(CHUNK)):
                break
            chunk += piece
        keep_going()
    return chunk


def _is_ready(descriptor: int) -> bool:
    """`select` cannot take a high number, and on macOS `poll` cannot take a terminal."""
    if descriptor <= _MOST_FOR_SELECT:
        return bool(select.select([descriptor], [], [], _SECONDS_OF_SILENCE)[0])
    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(_SECONDS_OF_SILENCE * 1000))


def decoded(chunks: Iterator[bytes], name: str, binary: str = _CONTROLS) -> Iterator[str]:
    """The `plain` text, piece by piece. Any character of `binary` shows that it is no text."""
    line = 1
    for text in map(plain, _decoded(chunks, name)):
        if found := [text.index(character) for character in binary if character in text]:
            place = Place(name, line + text.count("\n", 0, min(found)))
            byte = ord(text[min(found)])
            raise UsageError(f"this is a binary file, not text: it has the byte {byte:#04x}", place)
        line += text.count("\n")
        yield text


def _decoded(chunks: Iterator[bytes], name: str) -> Iterator[str]:
    chunk = next(chunks, b"")
    for signature, kind in _BINARY_FORMATS.items():
        if re.match(signature, chunk):
            raise UsageError(
                f"cannot read {name}: it is {kind}, a binary format that foeil does not read",
                hint="unpack it, or export it as text",
            )
    marked = _wide_encoding(chunk) or _declared_encoding(chunk)
    decoder = codecs.getincrementaldecoder(marked or "utf-8")(
        "strict" if marked else "surrogateescape"
    )

    def decode(chunk: bytes, final: bool) -> str:
        text = decoder.decode(chunk, final)
        return text if text.isascii() else _NOT_UTF_8.sub(_as_windows_1252, text)

    try:
        held = ""
        while chunk:
            text = held + decode(chunk, False)
            # A line end may straddle two chunks.
            end = max(len(text.rstrip("\r")), len(text) - 2)
            held = text[end:]
            yield text[:end]
            chunk = next(chunks, b"")
        yield held + decode(b"", True)
    except UnicodeError:
        raise UsageError(
            f"cannot read {name}: it is binary, or text in an unknown encoding",
            hint="save it as UTF-8",
        ) from None


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].translate(_WINDOWS_1252)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared_encoding(head: bytes) -> str | None:
    """What an XML declaration names, unless the bytes are plainly UTF-8 or it is our fallback."""
    declared = _XML_ENCODING.match(head)
    with suppress(UnicodeError):
        if not declared or not codecs.utf_8_decode(head)[0].isascii():
            return None
    with suppress(LookupError, UnicodeError):
        encoding = codecs.lookup(declared[1].decode() if declared else "").name
        usual = encoding in ("utf-8", "ascii", "cp1252", "iso8859-1")
        if not usual and b"<?xml ".decode(encoding) == "<?xml ":
            return encoding
    return None


def cause_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
