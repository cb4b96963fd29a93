"""The rows of `foeil check`, for a person and as JUnit XML."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from textwrap import indent
from typing import Any
from xml.etree import ElementTree

from foeil_smt.reports.text import counted, scope, vacuity_lines
from foeil_smt.support.errors import printable

Row = dict[str, Any]
Describe = Callable[[dict[str, Any]], str]
"""From the JSON of a row's result to its text."""


def describe_checks(report: dict[str, Any], describe: Describe) -> str:
    rows = report["checks"]
    lines = [f"{row['status']:<7} {_title(row)}{_remark(row)}" for row in rows]
    for row in rows:
        if row["smallest_failure"]:
            lines += ["", f"{'smallest failure' if row['varied'] else 'failure'}: {_title(row)}"]
            lines.append(indent(describe(row["result"]), "  "))
    empty = [row for row in rows if row["status"] == "pass" and row.get("vacuous")]
    for row in {(row["file"], row["line"], row["check"]): row for row in empty}.values():
        lines += ["", _title(row), *[f"  {line}" for line in vacuity_lines(row)]]
    summary = f"{report['passed']} passed, {report['failed']} failed, {report['unknown']} unknown"
    bounded = sum(row["status"] == "pass" and row["bounded"] for row in rows)
    summary += f" ({bounded} passed only within a bound)" if bounded else ""
    summary += f" ({len(empty)} passed but said nothing)" if empty else ""
    lines += ["", f"{counted(len(rows), 'check')}: {summary}"]
    return printable("\n".join(lines).lstrip("\n"))


def _name(row: Row) -> str:
    values = row["instances"] | row.get("constants", {})
    values |= {name: f"{least}.." for name, least in row.get("open", {}).items()}
    counts = ", ".join(f"{name} = {values[name]}" for name in row["varied"])
    within = f" within {row['within']}" if "within" in row else ""
    return f"{row['check']}{f' for {counts}' if counts else ''}{within}"


def _title(row: Row) -> str:
    return f"{row['file']}:{row['line']}  {_name(row)}"


def _remark(row: Row) -> str:
    result = row["result"]
    remarks = [result.get("reason"), result["value"] and f"value {result['value']}"]
    if row["bounded"] and row["status"] != "unknown":
        remarks.append(f"bounded: only {scope(result)}")
    if kinds := dict.fromkeys(vacuity["kind"] for vacuity in row.get("vacuous") or ()):
        remarks.append(f"says nothing: {', '.join(kinds)}")
    return "".join(f"  ({remark})" for remark in remarks if remark)


def _position(row: Row) -> dict[str, str]:
    """A test case's `file` and `line`. CI servers link these, so the path is a relative one."""
    if not os.path.isfile(row["file"]):
        return {}
    path = Path(os.path.abspath(row["file"]))
    path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return {"file": path.as_posix(), "line": str(row["line"])}


def to_junit(rows: list[Row], seconds: list[float], describe: Describe) -> str:
    def tally(element: ElementTree.Element, some: list[Row]) -> None:
        statuses = [row["status"] for row in some]
        element.set("tests", str(len(statuses)))
        element.set("failures", str(statuses.count("fail")))
        element.set("errors", str(statuses.count("unknown")))

    root = ElementTree.Element("testsuites", name="foeil check")
    tally(root, rows)
    suites: dict[str, ElementTree.Element] = {}
    uses: Counter[tuple[str, str]] = Counter()
    for row, time in zip(rows, seconds, strict=True):
        file = row["file"]
        if file not in suites:
            suites[file] = ElementTree.SubElement(root, "testsuite", name=file)
            tally(suites[file], [other for other in rows if other["file"] == file])
        # CI servers merge test cases of one name, so a check that is repeated gets a number.
        name = _name(row)
        uses[file, name] += 1
        name += f" ({uses[file, name]})" * (uses[file, name] > 1)
        case = ElementTree.SubElement(suites[file], "testcase", name=name, classname=file)
        case.attrib |= _position(row) | {"time": f"{time:.3f}"}
        text, warnings = describe(row["result"]), vacuity_lines(row)
        if row["status"] != "pass":
            tag = "failure" if row["status"] == "fail" else "error"
            ElementTree.SubElement(case, tag, message=(warnings or text.split("\n"))[0]).text = text
        elif row["bounded"] or warnings:
            remarks = [_remark(row).strip(), *warnings]
            ElementTree.SubElement(case, "system-out").text = "\n".join(remarks)
    ElementTree.indent(root)
    xml = printable(ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}\n'
