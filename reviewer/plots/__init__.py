"""Matplotlib drawing without Tk, for the window and for exported figures."""
