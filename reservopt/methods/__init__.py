"""Method settings and the drivers that run them."""
