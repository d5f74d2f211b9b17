"""What a user writes of a reservoir, and its checks. `../case.py` joins the reservoirs."""
