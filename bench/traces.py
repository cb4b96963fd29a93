"""Long Blackboard traces, with the sources' turns interleaved at random."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from random import Random


def blackboard_steps(sources: int, at_least: int) -> Iterator[list[str]]:
    random = Random(0)
    written = 0
    while written < at_least:
        everyone = random.sample(range(1, sources + 1), sources)
        steps = [["Board[1].declare", "Controller[1].record"]]
        steps += [["Board[1].declare", f"Source[{s}].notify"] for s in everyone]
        for _ in range(random.randint(1, 5)):
            turns = 2 * random.sample(everyone, random.randint(1, sources))
            random.shuffle(turns)
            for position, s in enumerate(turns):
                if s in turns[:position]:
                    steps.append(["Board[1].add", "Controller[1].execute", f"Source[{s}].write"])
                else:
                    steps.append(["Controller[1].log", f"Source[{s}].trigger"])
        written += len(steps)
        yield from steps


def write_trace(path: Path, sources: int, at_least: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(", ".join(step) + "\n" for step in blackboard_steps(sources, at_least))
