"""`plan`: one order for the first step of a forecast, on any river and with no rule.

first_step.py  what each member makes of an order, since the lake has the last word
fan.py         all members as one problem of the solver
search.py      which of those problems to solve, with the help of tangents.py
plan.py, result.py  the public `plan` and `Plan`
"""
