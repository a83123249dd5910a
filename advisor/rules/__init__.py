"""The rules of a race, one to a file. Each emits limits as data, and never speaks to a solver.

`advisor.rules.book` lists them in order.
"""
