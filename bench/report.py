"""Tables and a plot from the measurements."""

from __future__ import annotations

from pathlib import Path

from bench.contenders import ENGINES, HOW_TO_INSTALL, PEERS, SPIN, is_installed
from bench.families import FAMILIES
from bench.processes import SECONDS

_TIMES_SPIN = 100
_CONTENDERS = (*ENGINES, *PEERS)
_COLOURS = dict(
    zip(_CONTENDERS, ("#0072b2", "#009e73", "#000000", "#d55e00", "#cc79a7"), strict=True)
)


def _table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _times(runs: dict) -> dict[int, float]:
    return {int(n): run["seconds"] for n, run in runs.items() if run}


def _reach_of(runs: dict) -> int:
    return max(_times(runs), default=0)


def _cost(run: dict) -> str:
    return run["failure"] or f"{run['seconds']:.1f} s, {run['megabytes']:,} MB"


def reach_table(data: dict) -> str:
    rows = []
    for family in FAMILIES:
        runs = data[family.name]
        reaches = {contender: _reach_of(times) for contender, times in runs.items()}
        peer = max((reaches[p] for p in PEERS if p in reaches), default=0)
        ratio = reaches["auto"] / peer if peer else None
        target = f"{family.target}×" if family.target and ratio else "–"
        if family.target and ratio and ratio < family.target:
            target += ", **missed**"
        cells = [
            reaches.get(c, "absent" if c in PEERS and not is_installed(c) else "–")
            for c in _CONTENDERS
        ]
        rows.append(
            [family.name, *cells, f"{ratio:.1f}×" if ratio else "–", target, _peer_wins(runs)]
        )
    header = [
        "Question",
        *_CONTENDERS,
        "auto ÷ better peer",
        "Target",
        "A peer is faster up to n =",
    ]
    absent = [f"\n\n{p} is absent: `{HOW_TO_INSTALL[p]}`." for p in PEERS if not is_installed(p)]
    return _table(header, rows) + "".join(absent)


def _peer_wins(runs: dict) -> object:
    """Our time at a size that we skipped is taken to be that at the next one up."""
    ours = _times(runs["auto"])
    wins = [
        n
        for peer in PEERS
        for n, seconds in _times(runs.get(peer, {})).items()
        if seconds < next((ours[m] for m in ours if m >= n), SECONDS)
    ]
    return max(wins, default="–")


def coupled_table(data: list[dict]) -> str:
    rows = []
    for row in data:
        spin, deadlock, safety = (_reach_of(row[key]) for key in (SPIN, "deadlock", "property"))
        ratio = min(deadlock, safety) / spin if spin else None
        rows.append(
            [
                f"`{row['name']}`",
                f"{spin} ({_cost(row[SPIN][str(spin)])})" if spin else "absent",
                f"{deadlock:,}",
                f"{safety:,}",
                f"{ratio:.0f}×" + ", **missed**" * (ratio < _TIMES_SPIN) if ratio else "–",
                f"{row['tenth']} ({_cost(row['at a tenth'])})",
            ]
        )
    header = ["Protocol", SPIN, "No deadlock", "Its property", "Lesser ÷ Spin", "A tenth of that"]
    return _table(header, rows)


def ladders_table(data: list[dict]) -> str:
    rows = []
    for ladder in data:
        runs = ladder["runs"]
        missed = [run for run in runs if run["failure"] or run["seconds"] > ladder["limit"]]
        slowest = max(runs, key=lambda run: run["seconds"])
        took = "over " * (slowest["failure"] == "time") + f"{slowest['seconds']:.1f} s"
        rows.append(
            [
                ladder["name"],
                f"{ladder['limit']} s",
                f"{len(runs) - len(missed)} of {len(runs)}",
                f"{took}, {_question(slowest['case'])}",
                f"{max(run['megabytes'] for run in runs):,}",
                "; ".join(f"**{_question(run['case'])}**" for run in missed) or "–",
            ]
        )
    return _table(["Ladder", "Limit", "Within it", "Slowest", "Most MB", "Missed"], rows)


def _question(case: dict) -> str:
    counts = ", ".join(map(str, (case["instances"] | case.get("every", {})).values()))
    return f"`{case['query']} {Path(case['file']).stem}`" + f" at {counts}" * bool(counts)


def traces_table(data: list[dict]) -> str:
    rows = [
        [
            f"`{row['model']}`",
            f"{row['long'][0]:.1f}",
            f"{row['long'][0] / row['short'][0]:.1f}×",
            f"{row['long'][1]:.0f}",
            f"{row['long'][1] / row['short'][1]:.2f}×",
        ]
        for row in data
    ]
    return _table(["Model", "Seconds", "÷ 100,000 steps", "MB", "÷ 100,000 steps"], rows)


def logs_table(data: dict) -> str:
    (seconds, megabytes), (reading, _) = data["foeil"], data["csv"]
    row = [f"{seconds:.1f}", f"{megabytes:.0f}", f"{reading:.1f}", f"{seconds / reading:.1f}×"]
    return _table(["Seconds", "MB", "`csv.DictReader`, seconds", "Ratio (target: 5×)"], [row])


def startup_table(data: dict) -> str:
    row = [
        f"{data['foeil']:.2f}",
        f"{data['python']:.2f}",
        f"{data['foeil'] / data['python']:.0f}×",
    ]
    return _table(
        ["`foeil sat master_slave`, seconds", "`python -c pass`, seconds", "Ratio"], [row]
    )


TABLES = {
    "startup": startup_table,
    "traces": traces_table,
    "logs": logs_table,
    "ladders": ladders_table,
    "coupled": coupled_table,
    "reach": reach_table,
}


def plot(data: dict, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 11), layout="constrained")
    lines = {}
    for axes, (name, runs) in zip(
        figure.subplots(4, 4, sharey=True).flat, data.items(), strict=True
    ):
        for contender, times in runs.items():
            points = list(_times(times).items())
            style = "s--" if contender in PEERS else "o-"
            (lines[contender],) = axes.loglog(
                *zip(*points or [(1, SECONDS)], strict=True),
                style,
                color=_COLOURS[contender],
                markersize=3,
                lw=1,
            )
        axes.axhline(SECONDS, color="grey", lw=0.5)
        axes.set_title(name, fontsize=10)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
    figure.supxlabel("instances, n")
    figure.supylabel("seconds, whole process")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=len(lines))
    figure.savefig(path, dpi=80)
