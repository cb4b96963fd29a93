"""Exits 1 unless every fault is caught or is listed as harmless, and none is both."""

import argparse
import sys
from collections import Counter

from mutants import targets
from mutants.faults import Fault
from mutants.targets import Target
from mutants.trials import Verdict, probes_for, verdict_on

# A `written` fault must show in `foeil difftest --cases 300`.
_CASES_FOR_A_WRITTEN_FAULT = 300
_COLUMNS = ("planted", "caught", "stalled", "harmless", "open")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m mutants", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"default: {', '.join(targets.names())}")
    parser.add_argument("--seed", type=int, default=0, help="as for difftest")
    parser.add_argument("--only", default="", help="the faults with this in their names")
    parser.add_argument("--written", action="store_true", help="leave out the generated faults")
    parser.add_argument("--quick", action="store_true", help="do not try the harmless faults")
    parser.add_argument("--verbose", action="store_true", help="show the caught faults too")
    options = parser.parse_args()
    try:
        chosen = [targets.read(name) for name in options.targets or targets.names()]
    except (ValueError, OSError) as error:
        parser.error(str(error))
    rows = {target.name: _tally(target, options) for target in chosen}
    rows["all"] = sum(rows.values(), Counter())
    print(f"\n{'':20}{''.join(f'{column:>10}' for column in _COLUMNS)}")
    for name, tally in rows.items():
        print(f"{name:20}{''.join(f'{tally[column]:10}' for column in _COLUMNS)}")
    return int(rows["all"]["open"] > 0)


def _tally(target: Target, options: argparse.Namespace) -> Counter[str]:
    faults = target.written + ([] if options.written else target.generated)
    probes, tally = probes_for(target, options.seed), Counter()
    for name in target.harmless.keys() - {fault.name for fault in target.generated}:
        print(f"{target.name}: listed as harmless, but no longer generated: {name}")
    for fault in [fault for fault in faults if options.only in fault.name]:
        skipped = options.quick and fault.name in target.harmless
        verdict = Verdict("skipped") if skipped else verdict_on(fault, probes)
        column = _column(target, fault, verdict)
        tally.update(["planted", column])
        if column == "open" or options.verbose or fault in target.written:
            place = f"{fault.path.name}:{fault.lines[0]}"
            outcome = f"{column}: {verdict.kind}" if column != verdict.kind else column
            print(f"{place} {fault.name}  [{outcome} {verdict.detail}]", flush=True)
    return tally


def _column(target: Target, fault: Fault, verdict: Verdict) -> str:
    caught = verdict.kind == "caught"
    if fault in target.written:
        return "caught" if caught and verdict.number <= _CASES_FOR_A_WRITTEN_FAULT else "open"
    if fault.name in target.harmless:
        return "open" if caught else "harmless"
    return verdict.kind if verdict.kind in _COLUMNS else "open"


if __name__ == "__main__":
    sys.exit(main())
