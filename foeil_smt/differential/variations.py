"""Cases from a user's model: other counts, bounds and queries, and mutants of its sentences."""

from __future__ import annotations

from dataclasses import replace
from random import Random

from foeil_smt.differential.behaviour import BehaviourMaker
from foeil_smt.differential.cases import Case, grounded, parsed
from foeil_smt.differential.generator import declarations_of, model_text, random_query, related
from foeil_smt.differential.triviality import is_trivial
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.kinds.reachability import States
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError, UsageError
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_expression, print_formula
from foeil_smt.syntax.resolver import Specification

_TRIES = 200
_MOST_INSTANCES = 3
_MOST_WEIGHTED_STEPS = 7
_MOST_STEPS = 12


def self_contained_text(model: Specification) -> str:
    """The model with its imports written out, so that a case of it means the same anywhere."""
    if not model.imports:
        return model.source.text
    computed = {name: print_expression(count) for name, count in model.count_expressions.items()}
    counts: dict[str, int | str] = {**model.instances, **model.ties, **computed}
    return model_text(declarations_of(model), counts, model.initially)


def varied_case(random: Random, text: str) -> Case:
    """A query on one of the model's sentences or a mutant of it, at small counts."""
    model, _ = parsed(Case(text, "sat", ()))
    specification = model._specification
    formulas_only = [specification.definitions[name] for name in specification.levels]
    closed = [d for d in formulas_only if not d.parameters]
    has_states = bool(specification.state_owners or specification.variable_owners)
    dependent = specification.ties.keys() | specification.count_expressions.keys()
    outcome: Case | ModelError | None = None
    for attempt in range(_TRIES if closed else 0):
        counts = model.instances
        if attempt < _TRIES // 2:
            counts = {
                t: 1 + random.randrange(min(n + 1, _MOST_INSTANCES)) for t, n in counts.items()
            }
        given = {name: count for name, count in counts.items() if name not in dependent}
        maker = BehaviourMaker.over(random, specification, specification.counts(given), (0, 1))
        query, options = random_query(maker, of_runs=has_states)
        chosen = [maker.pick(closed) for _ in range(QUERIES[query].operands)]
        formulas: list[tree.Formula] = [tree.Call(definition.name) for definition in chosen]
        if maker.chance(60):
            formulas[-1] = related(maker.pick(chosen).body, maker)
        texts = tuple(map(print_formula, formulas))
        case = Case(text, query, texts, options | {"instances": given, "max_length": 1})
        try:
            least = grounded(case, Budget()).terms[0].least
        except ModelError as error:
            # These counts, or this semiring, do not fit the sentence.
            outcome = outcome or error
            continue
        # The SMT engine may have to value every word of a weighted query, so those stay short.
        ceiling = _MOST_WEIGHTED_STEPS if "semiring" in options else _MOST_STEPS
        longest = min(ceiling, max(least, 3 if has_states else 2) + random.randrange(3))
        outcome = replace(case, options=case.options | {"max_length": longest})
        if query == States.name and maker.chance(70):
            del outcome.options["max_length"]
        if maker.chance(5) or not is_trivial(outcome):
            break
    if isinstance(outcome, Case):
        return outcome
    raise outcome or UsageError("the model has no sentence to vary")
