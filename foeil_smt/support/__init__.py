"""What every layer uses: errors, limits, the budget, memory, the stack, files and processes.

Knows nothing of formulas, and imports no other package of ours.
"""
