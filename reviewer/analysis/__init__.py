"""Alignment, breaths, markers, measures and quality: signals in, numbers out."""
