"""Ensemble forecasts: what they change in an order, and what follows from it.

sources.py      a forecast or an archive, from files, tables or arrays
innovations.py  members as the innovations of an sdp rule's inflow model
trust.py        how far an archive's forecasts could be trusted, at each step and at its end
sweep.py        the orders that follow from the innovations
operator.py     a rule that gives those orders; hindcast.py runs it through an archive
outlook.py      what the members lead to; plot.py draws it
"""
