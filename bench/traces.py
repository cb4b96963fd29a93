"""Long traces and logs, with the instances' turns interleaved at random."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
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


def dining_steps(seats: int, steps: int, seed: int = 0) -> Iterator[list[str]]:
    """One seat always has no fork, which keeps the table from a deadlock."""
    random, forks_held, taken = Random(seed), [0] * seats, set()
    while steps:
        seat = random.randrange(seats)
        left, right, held = seat + 1, (seat + 1) % seats + 1, forks_held[seat]
        if held == 2:
            taken -= {left, right}
            yield [f"Phil[{left}].finish", f"Fork[{left}].drop", f"Fork[{right}].drop"]
        elif (fork := (left, right)[held]) in taken or (not held and forks_held.count(0) == 1):
            continue
        else:
            taken.add(fork)
            yield [f"Phil[{left}].{('first', 'second')[held]}", f"Fork[{fork}].take"]
        forks_held[seat], steps = (held + 1) % 3, steps - 1


def write_trace(path: Path, steps: Iterable[list[str]]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(", ".join(step) + "\n" for step in steps)


def write_log(path: Path, cases: int, rows_each: int) -> None:
    """Dinners of four, which are all open at once, each with at least that many rows."""

    def rows(case: int) -> Iterator[str]:
        written = 0
        for number, step in enumerate(dining_steps(4, rows_each, case), 1):
            for port in step if written < rows_each else ():
                written += 1
                yield f"dinner-{case},{number},{port.replace('[', ',').replace('].', ',')}"

    random, time = Random(0), datetime(2024, 1, 1)
    open_cases = [rows(case) for case in range(cases)]
    with path.open("w", encoding="utf-8") as file:
        file.write("time,case,step,component,instance,port\n")
        while open_cases:
            index, time = random.randrange(len(open_cases)), time + timedelta(seconds=1)
            if row := next(open_cases[index], None):
                file.write(f"{time.isoformat()},{row}\n")
            else:
                del open_cases[index]
