"""Variables and expressions as gates (bit-blasting).

`numbers` has the three codes of a whole number, and `arithmetic` computes with them. `variables`
chooses a code for each variable, and `expressions` translates a ground expression.
"""
