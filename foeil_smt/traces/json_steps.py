"""JSON traces: a word, a saved result, an interaction a line, or an object-centric log."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from foeil_smt.logic.system import Letter
from foeil_smt.traces.cases import Case
from foeil_smt.traces.json_scanner import Numeral, Scanner
from foeil_smt.traces.log import Log
from foeil_smt.traces.ocel import OCEL_KEYS, ocel_steps
from foeil_smt.traces.port_names import BadStep

_SHAPE = 'an interaction is a list of port names, such as ["Client[1].request"]'
_RECORDS = "convert it to CSV, and name the columns with --columns"


def json_steps(chunks: Iterator[str], log: Log, case: Case) -> Iterator[tuple[Letter, int]]:
    scanner = Scanner(chunks, log.name)

    def step() -> tuple[Letter, int]:
        scanner.peek()
        line, value = scanner.line, scanner.value()
        if isinstance(value, dict) and line <= 2 and not case.numbers:
            raise log.unsupported("JSON with an object for each event", _RECORDS)
        log.refuse_flags("JSON")
        try:
            if not isinstance(value, list) or not all(isinstance(port, str) for port in value):
                raise BadStep("this is not an interaction", _SHAPE)
            return log.letter(case, tuple(value)), line
        except BadStep as fault:
            raise fault.at(log.name, line) from None

    if scanner.peek() == "{":
        fields: dict[str, Any] = {}
        keys = (scanner.key() for _ in scanner.members("{", "}"))
        for key in keys:
            if key.startswith("ocel:"):
                raise log.unsupported("OCEL 1.0", "convert it to OCEL 2.0 JSON")
            if key in OCEL_KEYS and scanner.peek() == "[" and "word" not in fields:
                yield from ocel_steps(scanner, key, keys, log, case)
                break
            if key == "word" and scanner.peek() == "[" and key not in fields:
                fields[key] = True
                yield from (step() for _ in scanner.members("[", "]"))
            else:
                fields.setdefault(key, scanner.value())
        else:
            _check_saved(fields, scanner, log)
    elif scanner.starts_a_word():
        yield from (step() for _ in scanner.members("[", "]"))
    else:
        while scanner.peek():
            yield step()
    if scanner.peek():
        raise scanner.error("more text follows the word", "a trace file holds one word")


def _check_saved(saved: dict[str, Any], scanner: Scanner, log: Log) -> None:
    """Also warns of what could make the replay of a result mean less than the user thinks."""
    if saved.get("word") is not True:
        if scanner.peek() == "{" and "answer" not in saved:
            raise log.unsupported("JSON Lines with an object for each event", _RECORDS)
        what = "the saved result" if "answer" in saved else "this object is no saved result: it"
        raise scanner.error(f"{what} has no word", _SHAPE)
    counts = saved["instances"] if isinstance(saved.get("instances"), dict) else {}
    other = [
        f"{name}={count.text}"
        for name, count in counts.items()
        if isinstance(count, Numeral) and str(log.system.counts.get(name, count.text)) != count.text
    ]
    if other:
        log.warnings.append(
            f"{log.name} was saved with -r {','.join(other)}, which is not used here"
        )
    if isinstance(saved.get("words"), list) and len(saved["words"]) > 1:
        log.warnings.append(f"{log.name} has several words, and only the first is read")
