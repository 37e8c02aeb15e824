"""Painting that is quick enough to follow the mouse, on a screen or into any saved figure."""
