"""Who waits for whom at the end of a stuck run, for a person."""

from __future__ import annotations

import re
from itertools import groupby

from foeil_smt.logic.system import interaction_text
from foeil_smt.reports.text import Data, conjunct_text, obstacle_text

_MOST_LINES = 40
_MOST_OBSTACLES = 3


def waiting_lines(instances: list[Data]) -> list[str]:
    """Say what each instance waits for: each obstacle once, and one instance for all alike."""
    starters = {
        each["instance"]
        for each in instances
        if any(wait["starter"] == each["instance"] for wait in each["waits_for"])
    }
    told: set[tuple[str, ...]] = set()
    groups: dict[tuple[str, ...], tuple[list[str], list[str]]] = {}
    for instance in instances:
        own = _instance_lines(instance, starters, told)
        shape = tuple(re.sub(r"\[\d+\]", "", line) for line in own)
        groups.setdefault(shape, (own, []))[1].append(instance["instance"])
    lines = []
    for own, (_, *others) in groups.values():
        lines += [*own, f"    and likewise {_ranges(others)}"] if others else own
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"  and {len(lines) - _MOST_LINES} more lines, which --json has"]
    return lines


def _instance_lines(instance: Data, starters: set[str], told: set[tuple[str, ...]]) -> list[str]:
    """Say what one instance waits for. If others' lines give the obstacle, it only names them."""
    name, awaited, steps = instance["instance"], list[str](), []
    for wait in instance["waits_for"]:
        others = [obstacle["instance"] for obstacle in wait["blocked_by"]]
        if wait["starter"] not in others:
            others = [wait["starter"]]
        step = tuple(wait["interaction"])
        if wait["starter"] != name and (step in told or starters.issuperset(others)):
            awaited += others
        else:
            told.add(step)
            steps.append(f"{interaction_text(step)}: {wait_reason(wait)}")
    if awaited and not steps:
        steps = [" or ".join(dict.fromkeys(awaited))]
    values = ", ".join(f"{var} = {value}" for var, value in instance.get("variables", {}).items())
    has = f" is {instance['state']}" if instance["state"] else ""
    has += f"{' with' if has else ' has'} {values}" if values else ""
    who = f"{name}{has}, and" if has else name
    if not steps:
        return [f"  {who} has no step to wait for"]
    return [f"  {who} waits for {steps[0]}", *[f"    or for {step}" for step in steps[1:]]]


def wait_reason(wait: Data) -> str:
    """What stands in the way of one step."""
    reasons = [obstacle_text(obstacle) for obstacle in wait["blocked_by"][:_MOST_OBSTACLES]]
    for conjunct in wait["forbidden_by"][: 1 if wait["wants"] else _MOST_OBSTACLES]:
        because = f", as {' and '.join(conjunct['because'])}" if conjunct["because"] else ""
        reasons.append(f"it is forbidden by {conjunct_text(conjunct, gap=' ')}{because}")
    return "; ".join(reasons) or "after it the formula's conjuncts would have no word in common"


def _ranges(instances: list[str]) -> str:
    """Instances of one type, such as `Phil[2..5], Phil[7]`."""
    type_name = instances[0].partition("[")[0]
    indices = [int(name.partition("[")[2][:-1]) for name in instances]
    runs = [
        [index for _, index in run]
        for _, run in groupby(enumerate(sorted(indices)), key=lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(
        f"{type_name}[{run[0]}..{run[-1]}]" if run[1:] else f"{type_name}[{run[0]}]" for run in runs
    )
