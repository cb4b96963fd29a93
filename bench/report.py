"""Tables and a plot from the measurements."""

from __future__ import annotations

from pathlib import Path

from bench.contenders import ENGINES, HOW_TO_INSTALL, PEERS, is_installed
from bench.families import FAMILIES
from bench.processes import SECONDS

_CONTENDERS = (*ENGINES, *PEERS)
_COLOURS = dict(
    zip(_CONTENDERS, ("#0072b2", "#009e73", "#000000", "#d55e00", "#cc79a7"), strict=True)
)


def _table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _reach_of(times: dict) -> int:
    return max((int(n) for n, seconds in times.items() if seconds is not None), default=0)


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
    ours = {int(n): seconds for n, seconds in runs["auto"].items() if seconds is not None}
    wins = [
        int(n)
        for peer in PEERS
        for n, seconds in runs.get(peer, {}).items()
        if seconds is not None and seconds < next((ours[m] for m in ours if m >= int(n)), SECONDS)
    ]
    return max(wins, default="–")


def ladder_table(data: list[dict]) -> str:
    rows = []
    for row in data:
        case, runs = row["case"], row["runs"]
        named = runs[case["options"]["engine"]]
        options = [f"{k}={v}" for k, v in case["options"].items() if k not in ("engine", "goal")]
        question = " ".join(
            [case["query"], case["options"].get("goal", ""), *case["formulas"], *options]
        )
        times = [run["seconds"] for e, run in runs.items() if e != "auto" and not run["failure"]]
        allowed = 2 * min(times, default=SECONDS) + 0.3
        rows.append(
            [
                f"`{' '.join(question.split())}`",
                ", ".join(map(str, case["instances"].values())),
                case["options"]["engine"],
                f"**{named['failure']}**" if named["failure"] else f"{named['seconds']:.2f}",
                named["megabytes"],
                runs["auto"]["failure"] or f"{runs['auto']['seconds']:.2f}",
                f"{runs['auto']['seconds'] / allowed:.2f}",
            ]
        )
    header = ["Question", "Instances", "Engine", "Seconds", "MB", "auto, seconds", "auto ÷ allowed"]
    return _table(header, rows)


def traces_table(data: list[dict]) -> str:
    first = data[0]
    rows = [
        [
            f"{row['steps']:,}",
            f"{row['seconds']:.1f}",
            f"{row['seconds'] / first['seconds']:.1f}×",
            f"{row['megabytes']:.0f}",
            f"{row['megabytes'] / first['megabytes']:.2f}×",
        ]
        for row in data
    ]
    return _table(["Steps", "Seconds", "Time ratio", "MB", "Memory ratio"], rows)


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
    "ladder": ladder_table,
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
            points = [(int(n), seconds) for n, seconds in times.items() if seconds is not None]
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
