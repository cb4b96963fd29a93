"""`graph`: a picture of a formula's architecture, or of the states that its runs reach."""

from __future__ import annotations

from collections import Counter
from itertools import islice
from typing import TYPE_CHECKING

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.system import Letter, System
from foeil_smt.logic.terms import Kind, Term, subterms
from foeil_smt.queries.explanations.connectors import Connectors
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.requests.request import Request
from foeil_smt.reports import architecture_svg, picture_markup
from foeil_smt.reports.pictures import (
    FORMATS,
    SUBJECTS,
    Architecture,
    Box,
    End,
    StateGraph,
    StateNode,
    step_labels,
)
from foeil_smt.reports.text import count_list, counted, quoted
from foeil_smt.support.errors import OutOfBudget, UsageError, suggest
from foeil_smt.support.stack import deep_recursion
from foeil_smt.syntax.resolver import Specification

if TYPE_CHECKING:
    from foeil_smt.automata.search.partial_runs import RunState
    from foeil_smt.automata.search.stepping import Stepping

_MOST_BOXES = 14
_MOST_CONNECTORS = 48
_MOST_STEPS_OF_A_STATE = 200
_MOST_LABELS_OF_AN_ARC = 3
_MOST_LINES_OF_A_STATE = 12
_LONGEST_LABEL = 80


def draw(specification: Specification, request: Request, subject: str, most_states: int) -> str:
    for what, given, known in (("subject", subject, SUBJECTS), ("format", request.format, FORMATS)):
        if given not in known:
            raise UsageError(
                f"unknown {what} of a graph '{given}'", hint=suggest(str(given), known, f"{what}s")
            )
    if request.lengths != Lengths():
        raise UsageError("graph takes no bound on length", hint="see --max-states")
    with deep_recursion():
        question = Question(specification, request, request.budget(), [])
        picture = (
            _architecture(question) if subject == SUBJECTS[0] else _states(question, most_states)
        )
    if request.format == "mmd":
        return picture_markup.to_mermaid(picture)
    if request.format == "puml":
        return picture_markup.to_plantuml(picture)
    if request.format == "svg" and isinstance(picture, Architecture):
        return architecture_svg.to_svg(picture)
    dot = picture_markup.to_dot(picture)
    return dot if request.format == "dot" else _laid_out(dot, question.budget.remaining)


def _laid_out(dot: str, seconds: float) -> str:
    import shutil
    import subprocess

    if not (program := shutil.which("dot")):
        hint = "install Graphviz (apt-get install graphviz), or write a .dot, .mmd or .puml file"
        raise UsageError("a graph of states as SVG needs the program dot", hint=hint)
    try:
        timeout = None if seconds == float("inf") else max(seconds, 1)
        run = subprocess.run(
            [program, "-Tsvg"], input=dot.encode(), capture_output=True, timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise OutOfBudget("time ran out in the layout; lower --max-states") from None
    if run.returncode:
        raise UsageError(f"dot failed: {run.stderr.decode(errors='replace')[:300]}")
    return run.stdout.decode()


def architecture(specification: Specification, request: Request) -> Architecture:
    with deep_recursion():
        return _architecture(Question(specification, request, request.budget(), []))


def _architecture(question: Question) -> Architecture:
    """The ports of a family are drawn as one, and with many instances so are those of a type."""
    system, title = question.system, quoted(question.request.formulas[0])
    uses = Connectors(Part.whole(question.formulas[0], question.grounder)).uses()
    terms = subterms([use.connector.term for use in question.budget.each(uses)])
    leaves = [term for term in terms if term.kind in (Kind.EXACT, Kind.CHOICE)]
    layouts = list(system.layouts.values())
    if sum(system.counts.values()) <= _MOST_BOXES:
        boxes = [
            Box(f"{t.name}[{i + 1}]", list(t.families)) for t in layouts for i in range(t.count)
        ]
        connectors = _connectors(system, boxes, leaves)
        if len(connectors) <= _MOST_CONNECTORS:
            return Architecture(title, boxes, connectors)
    boxes = [Box(layout.name, list(layout.families), layout.count) for layout in layouts]
    connectors = _connectors(system, boxes, leaves)
    title += f", with a box for each type ({count_list(system.counts)})"
    if len(connectors) > _MOST_CONNECTORS:
        title += f"; only {_MOST_CONNECTORS} of {len(connectors):,} connectors are drawn"
    return Architecture(title, boxes, connectors[:_MOST_CONNECTORS])


def _connectors(system: System, boxes: list[Box], leaves: list[Term]) -> list[tuple[End, ...]]:
    numbers, pins = {box.name: number for number, box in enumerate(boxes)}, {}
    for port in range(system.port_count):
        name = system.name(port)
        pins[port] = numbers.get(name.owner, numbers.get(name.type, 0)), name.family
    found: dict[object, tuple[End, ...]] = {}
    for leaf in leaves:
        needed = Counter(map(pins.__getitem__, leaf.letter))
        optional = {pins[port] for port, _ in leaf.options}
        ends = [End(*pin, f"×{n}" * (n > 1)) for pin, n in needed.items()]
        ends = sorted(ends + [End(*pin, "?") for pin in optional])
        shape = frozenset([(end.box, end.port, end.note[:1]) for end in ends])
        if found.setdefault(shape, tuple(ends)) != tuple(ends):
            found[shape] = tuple(
                [end._replace(note="×n") if "×" in end.note else end for end in ends]
            )
    return list(found.values())


def _states(question: Question, most: int) -> StateGraph:
    """Breadth first. Where the formula has come to is part of a state, so names may repeat."""
    stepping, system = question.automata.stepping(question.terms[0]), question.system
    start = stepping.runs.start
    numbers, nodes, arcs = {start: 0}, [], []
    first, initial = _steps(stepping, start), system.states.spelled(start[1])
    for source, state in enumerate(states := [start]):
        steps = _steps(stepping, state)
        labels: dict[int, list[str]] = {}
        texts = step_labels(system.spell_word(list(steps)[:_MOST_STEPS_OF_A_STATE]))
        for text, target in zip(texts, steps.values(), strict=False):
            if target not in numbers and target[1] == start[1] and _has(stepping, target, first):
                numbers[target] = 0  # As where a round of `F+` has led back.
            if target not in numbers and len(states) < most:
                numbers[target] = len(states)
                states.append(target)
            short = text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}..."
            labels.setdefault(numbers.get(target, -1), []).append(short)
        mark = "cut" if labels.pop(-1, None) or len(steps) > _MOST_STEPS_OF_A_STATE else None
        if not steps:
            mark = "deadlock" if stepping.runs.has_a_rest(state[0]) else "end"
        nodes.append(StateNode(_state_lines(system.states.spelled(state[1]), initial), mark))
        arcs += [(source, to, _cut(own, _MOST_LABELS_OF_AN_ARC)) for to, own in labels.items()]
    size = counted(len(nodes), "state")
    if any([node.mark == "cut" for node in nodes]):
        size = f"only the first {size} are drawn (--max-states), and ... marks where more follow"
    return StateGraph(f"{quoted(question.request.formulas[0])}: {size}", nodes, arcs)


def _steps(stepping: Stepping, state: RunState) -> dict[Letter, RunState]:
    """Where each step leads. If there are too many to draw, it has one more than are drawn."""
    letters = islice(stepping.allowed(state), _MOST_STEPS_OF_A_STATE + 1)
    return {letter: stepping.runs.following(state, letter) or state for letter in letters}


def _has(stepping: Stepping, state: RunState, steps: dict[Letter, RunState]) -> bool:
    """Whether these are known to be all the steps of the state."""
    return (
        len(steps) <= _MOST_STEPS_OF_A_STATE
        and all(stepping.runs.following(state, letter) == to for letter, to in steps.items())
        and _steps(stepping, state) == steps
    )


def _state_lines(values: dict[str, str], initial: dict[str, str]) -> list[str]:
    """Of many values, only those that differ from the start's: the first few would be alike."""
    is_large = len(values) > _MOST_LINES_OF_A_STATE and values != initial
    shown = {name: v for name, v in values.items() if not is_large or v != initial[name]}
    lines = [f"{name} {'' if name[-1] == ']' else '= '}{value}" for name, value in shown.items()]
    rest = ["the rest as at the start"] * (len(shown) < len(values))
    return _cut(lines, _MOST_LINES_OF_A_STATE) + rest


def _cut(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most} more"]
