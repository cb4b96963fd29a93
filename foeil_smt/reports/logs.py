"""The outcome of checking a log, for a person."""

from __future__ import annotations

from collections import Counter
from textwrap import indent

from foeil_smt.reports.diagrams import Excerpt
from foeil_smt.reports.text import Data, change_notes, counted, explanation_lines, numbered
from foeil_smt.support.errors import display_width

_STEPS_BEFORE_A_FAILURE = 4
_MOST_GROUPS = 10
_MOST_VALUES = 20
_WHERE = {
    "step": "failing at {}",
    "blocked": "unable to take {}",
    "early": "stopping early, after {}",
    "empty": "without any step",
    "unknown": "failing at a step that was not found in time",
}


def conforming(data: Data, formula: str) -> str:
    good, total = sum(case["answer"] == "yes" for case in data["cases"]), len(data["cases"])
    word, verb = "accepted" if good == total else "rejected", "conform" + "s" * (good == 1)
    return f"{word}: {good} of {counted(total, 'case')} {verb} to {formula}"


def example_of(excerpt: Excerpt, steps: int, explanation: Data) -> Data:
    return excerpt._asdict() | {"steps": steps, "explanation": explanation}


def excerpt_of(example: Data) -> Excerpt:
    return Excerpt(*[example[field] for field in Excerpt._fields])


def failure_lines(excerpt: Excerpt) -> list[str]:
    """The steps that lead to the failure, or else the last ones."""
    end = excerpt.failed_at - excerpt.first + 1 if excerpt.failed_at else len(excerpt.word)
    start = max(0, end - 1 - _STEPS_BEFORE_A_FAILURE)
    notes = (change_notes(excerpt.changes or []) + [""] * end)[start:end]
    if excerpt.failed_at:
        notes[-1] = f"{notes[-1]}  <- fails here".lstrip()
    return numbered(excerpt.word[start:end], notes, excerpt.first + start)


def group_lines(data: Data) -> list[str]:
    groups, lines = data.get("groups", []), []
    for group in groups[:_MOST_GROUPS]:
        example, where = group["example"], _WHERE[group["kind"]].format(", ".join(group["ports"]))
        lines += ["", f"{counted(group['cases'], 'case')} {where}, such as {_shown(example)}:"]
        lines += failure_lines(excerpt_of(example))
        lines += [indent(line, "  ") for line in explanation_lines(example)]
        lines[-1] = lines[-1].removesuffix(":")
    if rest := groups[_MOST_GROUPS:]:
        cases = counted(sum(group["cases"] for group in rest), "case")
        lines += ["", f"and {cases} in {counted(len(rest), 'smaller group')}; --json lists all"]
    return lines + [""] * bool(lines)


def value_lines(data: Data) -> list[str]:
    """Each case or, if they are many, each of the commonest values."""
    cases = data["cases"]
    rows = [(_shown(case), case["value"]) for case in cases[:_MOST_VALUES]]
    more = []
    if len(cases) > _MOST_VALUES:
        first = {case["value"]: case for case in reversed(cases)}
        counts = Counter(case["value"] for case in cases)
        rows = [
            (f"{counted(count, 'case')}, such as {_shown(first[value])}", value)
            for value, count in counts.most_common(_MOST_VALUES)
        ]
        if len(counts) > _MOST_VALUES:
            more = [f"and {counted(len(counts) - _MOST_VALUES, 'rarer value')}; --json lists all"]
    width = max(display_width(name) for name, _ in rows)
    return [
        f"  {name}{' ' * (width - display_width(name))}  {value}" for name, value in rows
    ] + more


def _shown(case: Data) -> str:
    return f"'{' '.join(case['case'].split())[:60]}'"
