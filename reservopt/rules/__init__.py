"""Operating rules, which need no foresight; the synthetic inflows that they are fitted on; and a river's yield.

seasons.py       where a step lies in the year
horizons.py      a case over other steps: its training years, its test years, its typical year
inflow_model.py  the statistics of a record; synthetic.py draws from them
tables.py        what a fit leaves, which is rule.json
sdp.py           the fit of a table; curves.py is that of zones, among the variables of zone_space.py
policy.py        a rule as the kernels take it
operation.py     a rule run on a case; today.py runs it for one step, and gives the Advice of advice.py
readings.py      the checks of the storages that today.py is given
scorecard.py     a rule beside the simple policies and foresight; targets.py says which of them miss an end target
rule.py, fit.py  the public Rule and fit_rule; report.py and plot.py show them
yields/          firm yield and firm power
"""
