"""Joins the rows of a table, or the events of XES, into the steps of their cases."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from foeil_smt.logic.system import Letter
from foeil_smt.traces.cases import Batch, Case
from foeil_smt.traces.log import MOST_REMEMBERED, STEPS_A_BATCH, STEPS_A_BATCH_OF_A_CASE, Log
from foeil_smt.traces.moments import moment, runs_backwards, whole_number
from foeil_smt.traces.port_names import BadStep, Party, UnknownName
from foeil_smt.traces.sorting import in_order

FIELDS = ("case", "component", "instance", "port", "step", "time")
Record = tuple[int, int, Sequence[str], Sequence[str]]
"""The line, which of several joined logs it is in, the cells of `FIELDS`, and all cells.

With `--sort-by`, the time is the cell to sort by.
"""
_MISSING = frozenset(("nan", "n/a", "na", "<na>", "null", "none", "nat", "-", "?"))


class Assembler:
    """`named` gives the log's own name of each field that it has."""

    def __init__(self, log: Log, named: dict[str, str], delimiter: str = "") -> None:
        self._log, self._named, self._delimiter = log, named, delimiter
        self._open: dict[str, Case] = {}
        self._parties: dict[tuple[str, str, str], Party | str] = {}
        self._letters: dict[Letter, Letter] = {}
        self._batch_size = STEPS_A_BATCH_OF_A_CASE if "case" in named else STEPS_A_BATCH
        log.instances.always_names = "name" in log.layout.columns

    def begin(self, name: str | None) -> Case:
        """Start the case that takes the records whose case cell is empty."""
        case = self._open[""] = Case(name)
        return case

    def take(self, records: Iterable[Record]) -> Iterator[Batch]:
        """All the records of some cases, which end with them."""
        log, cases, parties, batch_size = self._log, self._open, self._parties, self._batch_size
        has_steps, watch_time = "step" in self._named, "time" not in log.warned
        if log.layout.sort_by:
            records, watch_time = self._sorted(records), False
        skipping: set[Case] = set()
        for line, part, (key, component, instance, name, step, time), cells in records:
            try:
                party = parties.get((component, instance, name))
                if party is None:
                    party = self._party(component, instance, name)
                case = cases.get(key) or self._case(key)
                if isinstance(party, str):
                    log.skip(party)
                    skipping.update([case] if case else [])
                    continue
                if case is None:
                    raise BadStep(f"the row has no case: its '{self._named['case']}' is empty")
                who, _, base, stride, offset = party
                owner = base + stride * (case.numbers.get(who) or log.instances.admit(case, party))
                port = owner + offset
                if not has_steps:
                    case.letters.append(self._letters.get((port,)) or self._shared((port,)))
                    case.lines.append(line)
                else:
                    if step != case.step or part != case.part or not step:
                        self._change_step(case, step, part, line)
                    if owner in case.pending:
                        self._repeat(case, case.pending[owner], port, line)
                    case.pending[owner] = port
            except BadStep as fault:
                raise fault.at(log.name, line, self._delimiter.join(cells)) from None
            if watch_time and time and time != case.time:
                if case.time and runs_backwards(case.time, time):
                    self._backwards("time", case, case.time, time, line)
                    watch_time = False
                case.time = time
            if len(case.letters) >= batch_size:
                yield case.batch()
        for case in dict.fromkeys(cases.values()):
            self._end_step(case)
            if case.started or case.letters or (case.name is not None and case not in skipping):
                yield case.batch(last=True)
            elif case.name is not None:
                log.skipped_cases += 1
        cases.clear()

    def _sorted(self, records: Iterable[Record]) -> Iterator[Record]:
        def rows() -> Iterator[tuple[str, int, Record]]:
            for line, _, fields, cells in records:
                key, component, instance, name, _, time = fields
                try:
                    party = self._parties.get((component, instance, name))
                    party = self._party(component, instance, name) if party is None else party
                except BadStep as fault:
                    raise fault.at(self._log.name, line, self._delimiter.join(cells)) from None
                if isinstance(party, str):
                    unknown.setdefault(key, (line, 0, fields, ()))
                    if unknown[key][0] != line or unknown[key][2] is not fields:
                        self._log.skip(party)
                else:
                    yield time, line, (line, 0, fields, ())

        # A skipped row need not have a time. One for each case is kept, to show that it exists.
        unknown: dict[str, Record] = {}
        yield from in_order(rows(), self._log, f"'{self._named['time']}'")
        yield from unknown.values()

    def _party(self, component: str, instance: str, name: str) -> Party | str:
        """Or else the name of what is to be skipped."""
        log = self._log
        party: Party | str
        try:
            if not name.strip() and not log.layout.ignore_unknown:
                raise BadStep(f"the row has no port: its '{self._named['port']}' is empty")
            party = log.ports.in_cells(component, instance, name)
        except UnknownName:
            if not log.layout.ignore_unknown:
                raise
            party = ".".join(filter(None, (component.strip(), name.strip())))
        if len(self._parties) > MOST_REMEMBERED:
            self._parties.clear()
        self._parties[component, instance, name] = party
        return party

    def _case(self, key: str) -> Case | None:
        name = unicodedata.normalize("NFC", key.strip())
        if not name:
            return None
        if name not in self._open:
            self._open[name] = Case(name)
        case = self._open[key] = self._open[name]
        return case

    def _shared(self, letter: Letter) -> Letter:
        """Steps wait in their cases, and equal ones should not each take memory."""
        if len(self._letters) > MOST_REMEMBERED:
            self._letters.clear()
        self._letters[letter] = letter
        return letter

    def _end_step(self, case: Case) -> None:
        if case.pending:
            letter = tuple(sorted(case.pending.values()))
            case.letters.append(self._letters.get(letter) or self._shared(letter))
            case.lines.append(case.line)
            case.pending.clear()

    def _change_step(self, case: Case, step: str, part: int, line: int) -> None:
        """The cell differs from the one before, though it may be the same step."""
        order = int(step) if step.isdecimal() and len(step) < 19 else whole_number(step.strip())
        if order is None or case.order is None or order <= case.order:
            if not step.strip():
                raise BadStep("the row has no step")
            same = step.strip() == case.step.strip() if order is None else order == case.order
            if same and part == case.part:
                case.step = step
                return
            self._doubt_step(case, step.strip(), part, line, same=same)
        self._end_step(case)
        case.step, case.order, case.part, case.line = step, order, part, line

    def _doubt_step(self, case: Case, step: str, part: int, line: int, *, same: bool) -> None:
        before, log = case.step.strip(), self._log
        if step.casefold() in _MISSING or (step.startswith("#") and not step[1:].isdecimal()):
            message = f"the step '{step[:60]}' looks like a missing value"
        elif not before or (part != case.part and not same):
            return
        elif same:
            message = f"the step '{step[:60]}' stands on both sides of a repeated header"
        elif runs_backwards(before, step):
            self._backwards("step", case, before, step, line)
            return
        elif (moment(step) is None) != (moment(before) is None):
            message = (
                f"of the steps '{before[:60]}' and '{step[:60]}' only one is a number or a time"
            )
        elif step.casefold() == before.casefold() or moment(step) == (moment(before) or ()):
            message = f"the steps '{before[:60]}' and '{step[:60]}' are written differently"
        else:
            return
        log.warn("step label", f"{message}; a new interaction starts here", line)

    def _repeat(self, case: Case, earlier: int, port: int, line: int) -> None:
        if earlier != port:
            raise self._log.instances.clash(case, earlier, port)
        if "repeat" not in self._log.warned:
            name = case.renamed(str(self._log.system.name(port)))
            self._log.warn("repeat", f"{name} stands twice in one step, and counts once", line)

    def _backwards(self, field: str, case: Case, before: str, after: str, line: int) -> None:
        column, layout = self._named[field], self._log.layout
        within = "" if case.name is None else f" in case '{case.name[:60]}'"
        hint = (
            None
            if layout.sort_by
            else f"the rows are taken as they stand; see --sort-by '{column}'"
        )
        message = f"the {field} runs backwards{within}, from {before.strip()} to {after.strip()}"
        self._log.warn(field, message, line, hint)
