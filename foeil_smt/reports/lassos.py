"""The text of a lasso, and of who is starved in it."""

from __future__ import annotations

from foeil_smt.reports.text import Data, change_notes, counted, numbered


def lasso_size(data: Data) -> str:
    loop = f"a loop of {counted(len(data['loop']), 'step')}"
    return f"{counted(len(data['prefix']), 'step')} and then {loop}" if data["prefix"] else loop


def lasso_lines(data: Data, heading: str = "the loop, which repeats for ever") -> list[str]:
    if "loop" not in data:
        return []
    lines, start = (
        numbered(data["word"], change_notes(data.get("changes", []))),
        len(data["prefix"]),
    )
    if not data["loop"]:
        return lines + ["and there no step is possible"] * bool(lines)
    return [*lines[:start], f"{heading}:", *lines[start:]]
