"""The interior-point method for river networks: the parts of one iteration."""
