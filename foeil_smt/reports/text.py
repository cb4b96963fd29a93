"""A result for a person. Everything shown comes from its JSON, so the two cannot differ."""

from __future__ import annotations

from typing import Any

from foeil_smt.errors import display_width
from foeil_smt.logic.system import interaction_text
from foeil_smt.reports.diagrams import Diagram, Excerpt, Row

Data = dict[str, Any]
SpelledWord = list[list[str]]

_LONGEST_QUOTED = 60
_STEPS_BEFORE_A_FAILURE = 4
_REPLAYERS = {
    "evaluator": "the evaluator",
    "smt": "the smt engine",
    "automata": "the automata engine",
}


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def scope(data: Data) -> str:
    """The lengths that were asked about."""
    least, most = data["min_length"], data["max_length"]
    if most is None:
        return f"words of {least} steps or more" if least else "words of any length"
    if (least or 1) == most:
        return f"words of exactly {counted(most, 'step')}"
    return f"words of {least} to {most} steps" if least else f"words of up to {most} steps"


def describe(data: Data, excerpt: Excerpt | None = None) -> str:
    sections = [[_verdict(data)], _body(data, excerpt), _explanation(data), _provenance(data)]
    return "\n".join(line for section in sections for line in section)


def _quoted(formula: str) -> str:
    text = " ".join(formula.split())
    if len(text) > _LONGEST_QUOTED:
        text = text[: _LONGEST_QUOTED - 3] + "..."
    return text if text.isidentifier() else f"'{text}'"


def _verdict(data: Data) -> str:
    query, yes = data["query"], data["answer"] == "yes"
    if data["answer"] == "unknown":
        return f"unknown: {data['reason']}"
    first, last = _quoted(data["formulas"][0]), _quoted(data["formulas"][-1])
    bounded = data["max_length"] or data["min_length"]
    among = f" among {scope(data)}" if bounded else ""
    holds = f"holds for {scope(data)} (bounded)" if bounded else "holds for all words"
    over = f" in {data['semiring']}" if "semiring" in data else ""
    steps = counted(len(data["word"] or ()), "step")
    refuted = f"; a shortest counterexample{among} has {steps}"
    match query:
        case "sat" if yes:
            return f"satisfiable: a shortest witness of {first}{among} has {steps}"
        case "sat" | "words" if not yes:
            if bounded:
                return f"no witness (bounded): {first} holds for none of the {scope(data)}"
            return f"unsatisfiable: no word satisfies {first}"
        case "valid":
            return f"{holds}: {first} is valid" if yes else f"fails: {first} is not valid{refuted}"
        case "implies":
            if yes:
                return f"{holds}: {first} implies {last}"
            return f"fails: {first} does not imply {last}{refuted}"
        case "equiv":
            if yes:
                limit = f" on {scope(data)} (bounded)" if bounded else ""
                extent = "all of them" if bounded else "every word"
                return f"equivalent{limit}: {first} and {last} agree{over} on {extent}"
            return f"not equivalent: {first} and {last} differ{over}{refuted}"
        case "optimize":
            if data["answer"] == "unbounded":
                return f"unbounded: {first} has no maximum{over}; each turn of the loop adds to it"
            if not yes:
                return f"no optimum: {first} has the semiring's zero{over} on all {scope(data)}"
            return f"{data['goal']}imum of {first}{over}{among}: {data['value']}"
        case "accepts":
            word = f"the word of {counted(data['steps'], 'step')}"
            return (
                f"accepted: {word} satisfies {first}"
                if yes
                else f"rejected: {word} does not satisfy {first}"
            )
        case "value":
            return f"value of {first}{over}: {data['value']}"
        case "words":
            found = counted(len(data["words"]), "word")
            found = f"the first {found}" if data.get("partial") else found
            order = "covering its interactions" if "unusable" in data else "shortest first"
            return f"{found} of {first}{among}, {order}"
    return f"{query} of {first}{over}{among}: {data['value']}"


def _numbered(word: SpelledWord, notes: list[str] | None = None, first: int = 1) -> list[str]:
    texts = [interaction_text(letter) for letter in word]
    digits, width = len(str(first + len(word) - 1)), max(map(display_width, texts), default=0)
    return [
        f"  {number:>{digits}}. {text}{' ' * (width - display_width(text))}  {note}".rstrip()
        for number, (text, note) in enumerate(
            zip(texts, notes or [""] * len(word), strict=True), first
        )
    ]


def _cost_notes(data: Data) -> list[str] | None:
    if "costs" not in data:
        return None
    notes = []
    for step in data["explanation"]["steps"]:
        ports = ", ".join(f"{port.partition('.')[2]} {w}" for port, w in step["ports"].items())
        notes.append(
            f"cost {step['cost']}" + f" ({ports})" * bool(ports) + f", so far {step['total']}"
        )
    return notes


def _body(data: Data, excerpt: Excerpt | None) -> list[str]:
    lines = []
    if data["answer"] == "unknown" and data["query"] == "optimize":
        if data["word"]:
            lines.append(f"best so far, not proved optimal: {data['value']}")
        if "bound" in data:
            side = "at least" if data["goal"] == "min" else "at most"
            lines.append(
                f"proved: the {data['goal']}imum, if there is one, is {side} {data['bound']}"
            )
    if "none_up_to" in data:
        sought = "witness" if data["query"] == "sat" else "counterexample"
        searched = scope(data | {"max_length": data["none_up_to"]})
        lines.append(f"there is no {sought} among {searched}")
    if "loop" in data:
        first = 1
        for part in ("prefix", "loop", "suffix"):
            lines += [f"{part}:" + " none" * (not data[part]), *_numbered(data[part], first=first)]
            first += len(data[part])
    elif "words" in data:
        for number, word in enumerate(data["words"], 1):
            value = f", value {data['values'][number - 1]}" if "values" in data else ""
            notes = _cost_notes(data) if number == 1 else None
            lines += [f"word {number}{value}:", *_numbered(word, notes)]
    elif data["word"]:
        lines += _numbered(data["word"], _cost_notes(data))
    elif excerpt and "costs" in data:
        lines += _numbered(excerpt.word, _cost_notes(data))
    elif excerpt and data.get("failed_at"):
        end = data["failed_at"] - excerpt.first + 1
        start = max(0, end - 1 - _STEPS_BEFORE_A_FAILURE)
        notes = [""] * (end - start - 1) + ["<- fails here"]
        lines += _numbered(excerpt.word[start:end], notes, excerpt.first + start)
    if data["query"] == "equiv" and "values" in data:
        for formula, value in zip(data["formulas"], data["values"], strict=True):
            truth = "holds" if value == "1" else "fails"
            lines.append(
                f"{_quoted(formula)} {f'has the value {value}' if 'semiring' in data else truth}"
            )
    if data.get("unusable"):
        lines.append("no word" + " within the bound" * bool(data["max_length"]) + " can use:")
        lines += [f"  {interaction_text(letter)}" for letter in data["unusable"]]
    return lines + [f"  length {n}: {value}" for n, value in data.get("by_length", {}).items()]


def _explanation(data: Data) -> list[str]:
    explanation = data.get("explanation")
    if not explanation:
        return []
    lines = []
    if explanation.get("conjuncts"):
        minimal = ", and each is needed for that" * explanation["complete"]
        conflict = explanation["kind"] == "conflict"
        bounded = " within the bound" * bool(data["max_length"] or data["min_length"])
        heading = f"these conjuncts conflict{bounded}{minimal}:"
        if len(explanation["conjuncts"]) == 1:
            heading = f"this conjunct alone has no word{bounded}:"
        lines.append(heading if conflict else "what fails:")
        lines += [f"  {_conjunct(conjunct)}" for conjunct in explanation["conjuncts"]]
    if data.get("failed_at"):
        lines.append(
            f"no continuation can succeed after step {data['failed_at']} "
            f"(line {explanation['line']})"
        )
    if explanation.get("allowed") or explanation.get("could_end"):
        lines.append("allowed there, for example:")
        lines += [f"  {interaction_text(letter)}" for letter in explanation["allowed"]]
        lines += ["  the end of the trace"] * explanation["could_end"]
    elif "allowed" in explanation:
        lines.append("nothing was allowed there: the formula has no word")
    if "completion" in explanation:
        lines.append("the trace stops early; a shortest completion:")
        lines += _numbered(explanation["completion"], first=data["steps"] + 1)
    if explanation.get("whole_value") is False:
        lines.append("these costs are those of one derivation; the value adds up all of them")
    return lines + ["the explanation ran out of time"] * (not explanation["complete"])


def _conjunct(conjunct: Data) -> str:
    text = " ".join(conjunct["formula"].split())
    text = text if len(text) <= 2 * _LONGEST_QUOTED else text[: 2 * _LONGEST_QUOTED] + "..."
    if conjunct["instances"]:
        text += ", for " + ", ".join(f"{x} = {i}" for x, i in conjunct["instances"].items())
    within = f"in {conjunct['definition']}, " if conjunct["definition"] else ""
    return f"{text}  ({within}{conjunct['file']}:{conjunct['line']}:{conjunct['column']})"


def _provenance(data: Data) -> list[str]:
    parts = [f"engine: {data['engine']}"]
    if check := data.get("cross_check"):
        parts = [f"engines: automata and smt agree up to {counted(check['up_to'], 'step')}"]
        if not check["up_to"] and not check["complete"]:
            parts = ["engines: automata answered, and smt ran out before it could check that"]
        elif not check["complete"]:
            parts[0] += ", and beyond that automata answers alone"
    if "replayed_by" in data:
        names = [_REPLAYERS[name] for name in data["replayed_by"].split(" and ")]
        parts.append("replayed by " + " and ".join(names))
    return ["; ".join(parts)]


def diagram_of(data: Data, excerpt: Excerpt | None) -> Diagram | None:
    first, word = excerpt or (1, data["word"])
    if not word:
        return None
    types = list(data["instances"])

    def declared_order(owner: str) -> tuple[int, int]:
        name, _, index = owner.partition("[")
        return types.index(name), int(index[:-1])

    lifelines = sorted({p.partition(".")[0] for letter in word for p in letter}, key=declared_order)
    column = {owner: index for index, owner in enumerate(lifelines)}
    loop_start = len(data.get("prefix", ())) + 1
    rows = []
    for number, letter in enumerate(word, first):
        ports = {column[owner]: port for owner, _, port in (p.partition(".") for p in letter)}
        cost = f"cost {data['costs'][number - 1]}" if "costs" in data else None
        looped = loop_start <= number < loop_start + len(data.get("loop", ()))
        rows.append(
            Row(
                number,
                ports,
                cost,
                number == data.get("failed_at"),
                "in the loop" if looped else None,
            )
        )
    return Diagram(_verdict(data).partition(";")[0], lifelines, rows)
