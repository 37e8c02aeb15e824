"""Finds the breaths of a recording, from flow or from CO2 alone."""
