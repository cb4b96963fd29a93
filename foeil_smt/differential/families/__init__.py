"""The families of generated cases. `mix` has the table of their shares.

A family is a function from a `Random` to a `Case`, and is shaped to reach certain code.
"""
