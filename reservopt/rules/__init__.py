"""Operating rules, which need no foresight; the synthetic inflows that they are fitted on; and a river's yield.

seasons.py       where a step lies in the year
horizons.py      a case over other steps: its training years, its test years, its typical year
inflow_model.py  the statistics of a record; synthetic.py draws from them
tables.py        what a fit leaves, which is rule.json
sdp.py           the fit of a table; curves.py is that of zones, among the variables of zone_space.py
written/         a rule from TOML; written_rule.py is its public class
policy.py        a rule as the kernels take it
operation.py     a rule run on a case; today.py runs it for one step, and gives the Advice of advice.py
readings.py      the checks of the values that today.py is given
forecasts/       what a forecast changes in an order, and its outlook; ahead.py adds those to the advice
scorecard.py     a rule beside the simple policies, foresight and the rivals of others.py
credit.py        the worth of the water that each leaves; targets.py says which of them miss an end target
rule.py, fit.py  the public Rule and fit_rule; report.py, scorecard_report.py and plot.py show them
yields/          firm yield and firm power
"""
