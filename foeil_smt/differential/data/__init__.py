"""Random models and formulas with data.

`expressions` writes typed expressions over whatever may be read, `components` writes declarations
with them, and `formulas` puts them into formulas over any model.
"""
