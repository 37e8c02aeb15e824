"""A breath's curves, the smooth model of them, and its markers."""
