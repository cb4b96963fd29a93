"""Cases from a user's model: other counts, bounds and queries, and mutants of its sentences."""

from __future__ import annotations

from random import Random

from foeil_smt.differential.cases import QUERIES, Case, parsed
from foeil_smt.differential.generator import FormulaMaker, random_query, related
from foeil_smt.errors import ModelError, UsageError
from foeil_smt.limits import deep_recursion
from foeil_smt.queries.question import Question
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_formula

_TRIES = 200
_MOST_INSTANCES = 3
_MOST_WEIGHTED_STEPS = 7
_MOST_STEPS = 12


def varied_case(random: Random, text: str) -> Case:
    model, _ = parsed(Case(text, "sat", ()))
    specification = model._specification
    closed = [d for d in specification.definitions.values() if not d.parameters]
    if not closed:
        raise UsageError("the model has no sentence to vary")
    for attempt in range(_TRIES):
        counts = model.instances
        if attempt < _TRIES // 2:
            counts = {
                t: 1 + random.randrange(min(n + 1, _MOST_INSTANCES)) for t, n in counts.items()
            }
        maker = FormulaMaker(random, list(specification.components.values()), counts, (0, 1))
        query, options = random_query(random)
        chosen = [maker.pick(closed) for _ in range(QUERIES[query])]
        formulas: list[tree.Formula] = [tree.Call(definition.name) for definition in chosen]
        if maker.chance(60):
            formulas[-1] = related(maker.pick(chosen).body, maker)
        texts = tuple(map(print_formula, formulas))
        options |= {"instances": counts, "max_length": 1}
        own = {name: options.pop(name) for name in ("goal", "top", "limit") if name in options}
        try:
            request = model._request(query, list(texts), options)  # type: ignore[arg-type]
            with deep_recursion():
                least = Question(specification, request, request.budget(), []).terms[0].least
        except ModelError as error:
            # These counts, or this semiring, do not fit the sentence.
            misfit = error
            continue
        # The SMT engine may have to value every word of a weighted query, so those stay short.
        ceiling = _MOST_WEIGHTED_STEPS if "semiring" in options else _MOST_STEPS
        options["max_length"] = min(ceiling, max(least, 2) + random.randrange(3))
        return Case(text, query, texts, options | own)
    raise misfit
