"""Differential testing: `generator` and `mutation` make cases, `comparison` puts each to every
participant, `shrinker` reduces a disagreement, and `runner` counts and saves. Uses `queries`.
"""
