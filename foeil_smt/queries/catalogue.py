"""Every query, by its name."""

from __future__ import annotations

from foeil_smt.queries.kinds.average import Average
from foeil_smt.queries.kinds.conformance import Accepts, Value
from foeil_smt.queries.kinds.deadlock import Deadlockfree
from foeil_smt.queries.kinds.ensures import Ensures
from foeil_smt.queries.kinds.equivalence import Equiv
from foeil_smt.queries.kinds.listing import Words
from foeil_smt.queries.kinds.looking import Next, Simulate
from foeil_smt.queries.kinds.optimum import Optimize
from foeil_smt.queries.kinds.query import Query
from foeil_smt.queries.kinds.reachability import States
from foeil_smt.queries.kinds.recovers import Recovers
from foeil_smt.queries.kinds.sums import Count, Total
from foeil_smt.queries.kinds.witnesses import Implies, Sat, Valid

QUERIES: dict[str, Query] = {
    kind.name: kind()
    for kind in (
        Sat,
        Valid,
        Implies,
        Equiv,
        Optimize,
        Accepts,
        Value,
        Words,
        Count,
        Total,
        Deadlockfree,
        States,
        Ensures,
        Recovers,
        Average,
        Simulate,
        Next,
    )
}
