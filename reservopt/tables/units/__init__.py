"""Which unit a file states for a column, and what follows from that. `core/unit_names.py` is the vocabulary."""
