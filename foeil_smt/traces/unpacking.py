"""Opens a gzipped log as it is read, and refuses one that swells beyond reason."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from foeil_smt.support.errors import LimitError, UsageError
from foeil_smt.support.files import CHUNK
from foeil_smt.support.limits import GZIP_FREE_BYTES, MAX_GZIP_RATIO

_GZIP_WINDOW = 31


def unpacked(chunks: Iterator[bytes], name: str, keep_going: Callable[[], None]) -> Iterator[bytes]:
    head = list(islice(chunks, 1))
    if not head or not head[0].startswith(b"\x1f\x8b"):
        return chain(head, chunks)
    # Unpacking is a hundred times faster than reading, so a trial makes the refusal quick.
    head += islice(chunks, GZIP_FREE_BYTES // MAX_GZIP_RATIO // CHUNK)
    with suppress(UsageError):
        for _ in _inflated(head, name, keep_going):
            pass
    return _inflated(chain(head, chunks), name, keep_going)


def _inflated(
    chunks: Iterable[bytes], name: str, keep_going: Callable[[], None]
) -> Iterator[bytes]:
    """In whole chunks, since the first has to show the encoding."""
    member = zlib.decompressobj(_GZIP_WINDOW)
    packed = size = 0
    held = b""
    for data in chunks:
        packed += len(data)
        while data := data.lstrip(b"\0") if member.eof else data:
            if member.eof:
                member = zlib.decompressobj(_GZIP_WINDOW)
            try:
                piece = member.decompress(data, 4 * CHUNK)
            except zlib.error as error:
                raise UsageError(
                    f"cannot read {name}: its gzip data is damaged ({error})"
                ) from None
            data = member.unused_data if member.eof else member.unconsumed_tail
            size += len(piece)
            if size > max(GZIP_FREE_BYTES, MAX_GZIP_RATIO * packed):
                raise LimitError(
                    f"{name} is past the limit for gzip: it swells to over "
                    f"{GZIP_FREE_BYTES >> 20} MB and over {MAX_GZIP_RATIO} times its size",
                    hint="if you trust it, unpack it first, or pipe it through zcat to --trace -",
                )
            keep_going()
            held += piece
            if len(held) >= CHUNK:
                yield held
                held = b""
    if not member.eof:
        raise UsageError(f"cannot read {name}: its gzip data is cut off")
    if held:
        yield held
