"""Builds the reachable states of a PRISM file on Storm's decision diagrams, to find a deadlock."""

from __future__ import annotations

import json
import re
import sys

import stormpy

# By default Sylvan's tables may outgrow the cap, and its idle threads spin.
_MEGABYTES, _THREADS = 1536, 1

if __name__ == "__main__":
    environment = stormpy.Environment()
    sylvan = environment.dd().sylvan()
    sylvan.maximal_memory, sylvan.number_of_threads = _MEGABYTES, _THREADS
    program = stormpy.parse_prism_program(sys.argv[1])
    model = stormpy.build_symbolic_model(program, environment=environment)
    stuck = re.search(r"deadlock -> (\d+) state", str(model))[1]
    print(json.dumps({"answer": "yes" if stuck == "0" else "no", "value": str(model.nr_states)}))
