"""The coupled protocols in the PRISM language, for Storm: a module for each instance.

Modules that work together stand together, as their order is that of Storm's variables.
"""

from __future__ import annotations


def _module(name: str, states: int, *commands: tuple[str, str, int | str], start: int = 0) -> str:
    """A command is an action, a guard and the next state. `@` is the module's one variable."""
    lines = [f"module the_{name}", f"@ : [0..{states - 1}] init {start};"]
    for action, guard, target in commands:
        lines.append(f"[{action}] {guard} -> (@'={target});")
    return "\n".join([*lines, "endmodule\n"]).replace("@", name)


def _program(modules: list[str]) -> str:
    return "\n".join(["mdp\n", *modules])


def dining(n: int) -> str:
    modules = []
    for i in range(n):
        before = (i - 1) % n
        takers = [f"second{i}" if i == 0 else f"first{i}"]
        takers += [f"first{before}" if before == 0 else f"second{before}"]
        takes = [(action, "@=0", 1) for action in takers]
        drops = [(f"finish{phil}", "@=1", 0) for phil in (i, before)]
        dines = [(f"first{i}", "@=0", 1), (f"second{i}", "@=1", 2), (f"finish{i}", "@=2", 0)]
        modules += [_module(f"fork{i}", 2, *takes, *drops), _module(f"phil{i}", 3, *dines)]
    return _program(modules)


def transaction_commit(n: int) -> str:
    all_noted = " & ".join(f"slot{i}=2" for i in range(n))
    modules = [_module("manager", 3, ("", f"@=0 & {all_noted}", 1), ("", "@=0", 2))]
    for i in range(n):
        votes = [(f"prepare{i}", "@=0", 1), ("", "@=0", 3)]
        modules += [
            _module(f"site{i}", 4, *votes, ("", "manager=1", 2), ("", "manager=2", 3)),
            _module(f"slot{i}", 3, (f"prepare{i}", "@=0", 1), ("", "@>0 & manager=0", 2)),
        ]
    return _program(modules)


def scheduler(n: int) -> str:
    modules = []
    for i in range(n):
        cycle = [(f"pass{(i - 1) % n}", "@=0", 1), (f"launch{i}", "@=1", 2), (f"pass{i}", "@=2", 0)]
        modules += [
            _module(f"cycler{i}", 3, *cycle, start=int(i == 0)),
            _module(f"task{i}", 2, (f"launch{i}", "@=0", 1), ("", "@=1", 0)),
        ]
    return _program(modules)


def readers_writers(n: int) -> str:
    none_reads = " & ".join(f"reader{i}=0" for i in range(n))
    closes = [(f"enter{i}", "@=0 & none_reads", 1) for i in range(n)]
    modules = [f"formula none_reads = {none_reads};\n"]
    modules += [_module("lock", 2, *closes, *[(f"leave{i}", "@=1", 0) for i in range(n)])]
    modules += [_module(f"reader{i}", 2, ("", "@=0 & lock=0", 1), ("", "@=1", 0)) for i in range(n)]
    modules += [
        _module(f"writer{i}", 3, ("", "@=0", 1), (f"enter{i}", "@=1", 2), (f"leave{i}", "@=2", 0))
        for i in range(n)
    ]
    return _program(modules)


def mesi(n: int) -> str:
    """The states are invalid, shared, exclusive and modified."""
    modules = []
    for i in range(n):
        own = [(f"load{i}", "@=0", 1), (f"claim{i}", "@<2", 2), ("", "@=2", 3), ("", "@>0", 0)]
        snoops = [
            command
            for j in range(n)
            if j != i
            for command in ((f"load{j}", "true", "min(@,1)"), (f"claim{j}", "true", 0))
        ]
        modules.append(_module(f"cache{i}", 4, *own, *snoops))
    return _program(modules)


PRISM = {f.__name__: f for f in (dining, transaction_commit, scheduler, readers_writers, mesi)}
