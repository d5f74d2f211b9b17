"""What a user writes of a generator, and its checks. `../case.py` joins the generators."""
