"""The interior-point solver. It knows no river or generator: each kind of case states its own terms.

problem.py  states a problem as rows of variables, of quantities made from them, and of terms
solver.py   takes the memory for one run, and reads its results
budget.py   drives a run within a deadline
"""
