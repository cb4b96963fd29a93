"""A file in `shortcuts/` for each shortcut says where to plant faults, and which are harmless."""

import tomllib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from foeil_smt.differential.families.mix import FAMILIES
from mutants.faults import Fault, generated, written

FOLDER = Path(__file__).with_name("shortcuts")


@dataclass(frozen=True)
class Target:
    """A shortcut's faults, and the cases that are to catch them."""

    name: str
    families: list[str]
    participants: list[str]
    """Those of difftest that run the shortcut."""
    cases: int
    written: list[Fault]
    generated: list[Fault]
    harmless: dict[str, str]
    """By the name of a fault, why it changes no answer."""


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def read(name: str) -> Target:
    """The target of this name. Raises ValueError if its file no longer fits the code."""
    data = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    spelled_out = [
        written(fault["name"], _path(fault["module"]), fault["old"], fault["new"])
        for fault in data.get("written", [])
    ]
    by_rule = [
        fault
        for module, scopes in data.get("generated", {}).items()
        for fault in generated(_path(module), scopes)
    ]
    harmless = {
        fault: group["reason"] for group in data.get("harmless", []) for fault in group["faults"]
    }
    for family in data["families"]:
        if family not in FAMILIES:
            raise ValueError(f"there is no family '{family}'")
    cases = data.get("cases", 100)
    return Target(
        name, data["families"], data["participants"], cases, spelled_out, by_rule, harmless
    )


def _path(module: str) -> Path:
    return Path(import_module(f"foeil_smt.{module}").__file__)
