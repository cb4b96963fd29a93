"""Differential testing: the engines, the evaluator and other tools must agree on random cases.

`families` and `variations` make cases, `comparison` puts each to every participant, `outputs` says
what they must share, `shrinker` reduces a disagreement, and `runner` counts and saves. Uses
`queries`.
"""
