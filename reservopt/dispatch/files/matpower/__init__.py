"""MATPOWER cases: `m_file.py` and `mat_file.py` find the matrices, and `case.py` says what they mean."""
