"""The bundled architectures."""

from __future__ import annotations

from pathlib import Path

from foeil_smt.support.errors import UsageError, suggest

_HERE = Path(__file__).parent


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _HERE.glob("*.foeil"))


def bundled_text(name: str) -> str:
    if name not in bundled_names():
        hint = suggest(name, bundled_names(), "bundled architectures")
        raise UsageError(f"no bundled architecture is called '{name}'", hint=hint)
    return (_HERE / f"{name}.foeil").read_text(encoding="utf-8")
