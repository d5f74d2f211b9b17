"""A primal-dual interior-point method for problems over a horizon. `reservopt/solver/` states them and drives it.

problem.py    the records of a problem, and the memory of a run
analysis.py   once for a run: what varies, and what each term touches
hessian.py    once for a run: the program that builds the Newton matrix, which program.py runs
layout.py     once for a run: the order of the variables in that matrix
graph.py      the values of the quantities, and their first derivatives; tables.py has those of curves
terms.py      the barrier; costs.py has the smooth part of the cost
newton.py     factorises and solves, by band.py, border.py and chains.py
iteration.py  the method itself
"""
