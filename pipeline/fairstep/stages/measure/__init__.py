"""Probabilities and expected rewards, with bounds that contain them. See docs/numbers.md.

The graph settles what is 0, 1 or infinite (`unbounded`). The rest is a system of equations with
one solution (`system`). Policy iteration proposes bounds (`policies`), and they count only once
they pass a check that allows for every rounding error (`enclose`).
"""
