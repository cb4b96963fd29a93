"""The symbolic state space, for systems whose instances are coupled.

`compiling` turns a term into a `network` of variables: those of the `components` come first,
`steps` reads the term's single steps, `control` orders them, and `monitors` watch its constraints,
each by one of the `tables`. From there on nothing knows of formulas: `ordering` gives each variable
a level, `relations`, `lazy_relations` and `sets` are the decision diagrams, on which `saturation`
explores the `space`. `search` puts the engine's questions, and `method` enters it in the portfolio.
"""
