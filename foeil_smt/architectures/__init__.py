"""The bundled architectures, and the libraries that a model can import."""

from __future__ import annotations

from pathlib import Path

from foeil_smt.support.errors import UsageError, suggest

_HERE = Path(__file__).parent


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _HERE.glob("*.foeil"))


def importable_names() -> list[str]:
    return sorted(path.stem for path in _HERE.glob("libraries/*.foeil")) + bundled_names()


def importable_path(name: str) -> Path:
    """That of a library, or else of an architecture."""
    library = _HERE / "libraries" / f"{name}.foeil"
    return library if library.is_file() else _HERE / f"{name}.foeil"


def importable_text(name: str) -> str:
    is_known = name in importable_names()
    return importable_path(name).read_text(encoding="utf-8") if is_known else bundled_text(name)


def bundled_text(name: str) -> str:
    if name not in bundled_names():
        hint = suggest(name, bundled_names(), "bundled architectures")
        raise UsageError(f"no bundled architecture is called '{name}'", hint=hint)
    return (_HERE / f"{name}.foeil").read_text(encoding="utf-8")
