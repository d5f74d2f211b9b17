"""A rule that is written down, as a dam's manual has it. It runs through the same kernel as fitted curves.

yearly.py   a value that changes through the year, and reading one from a file
lakes.py    what the TOML file holds
settle.py   a rule checked against a case, in its storages and with no file left to read
operator.py a settled rule as the kernels take it
export.py   fitted curves in this form
"""
