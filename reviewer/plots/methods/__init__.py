"""Draws the construction behind each paper's numbers, with one module for each paper."""
