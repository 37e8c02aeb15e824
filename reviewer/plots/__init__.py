"""Draws every figure with matplotlib and without Tk, so the window and the export share them."""
