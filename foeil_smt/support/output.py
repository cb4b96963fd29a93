"""Text out to files, whole or not at all."""

from __future__ import annotations

import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from foeil_smt.support.errors import UsageError
from foeil_smt.support.files import cause_of

_MOST_LINKS = 40
_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")


def check_writable(path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> None:
    """Refuse an output path before the work that it would receive is done."""
    if os.path.isdir(path):
        raise UsageError(f"cannot write {path}: it is a folder (directory)")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise UsageError(f"cannot write {path}: its folder does not exist")
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write {path}: {cause_of(error)}") from None
    # Replacing a file needs no right to write it, and the superuser has every right.
    if (
        stat.S_ISREG(mode)
        and _descriptor(path) is None
        and not (mode & 0o222 and os.access(path, os.W_OK))
    ):
        raise UsageError(f"cannot write {path}: it is read-only")
    for source in inputs if stat.S_ISREG(mode) else ():
        with suppress(OSError):
            if os.path.samefile(source, path):
                raise UsageError(
                    f"will not overwrite {path}: it is an input", hint="choose another path"
                )


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether it is a device, a pipe or an open descriptor, which no file may replace."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """Of a path such as /dev/stdout. Opened anew, it would lose its place in the file."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        if last.isdecimal() and _DESCRIPTORS.fullmatch(os.path.realpath(folder)):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.normpath(os.path.join(os.path.realpath(folder), os.readlink(name)))
    return None


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    check_writable(path)
    try:
        if is_stream(path):
            descriptor = _descriptor(path)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            with open(path if descriptor is None else os.dup(descriptor), "wb") as output:
                output.write(text.encode(errors="backslashreplace"))
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write {path}: {cause_of(error)}") from None
