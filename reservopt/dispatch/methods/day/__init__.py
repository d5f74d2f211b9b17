"""A dispatch over many steps, which is called a *day* however long it is. `solve.py` describes the method."""
