"""Differential testing. `families` and `mutation` make cases, `comparison` puts each to every
participant, `outputs` says what they must share, `shrinker` reduces a disagreement, and `runner`
counts and saves. Uses `queries`.
"""
